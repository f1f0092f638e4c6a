import { type CacheLimits, MatchCache } from './match-cache.js';
import { RouteTree } from './route-tree.js';
import { Route, type RouteParams, type UrlParams } from './route.js';

export interface RouteMatch {
  name: string;
  params: RouteParams;
}

export type RouterOptions = Partial<CacheLimits>;

export class Router {
  private readonly routes = new Map<string, Route>();
  private readonly tree = new RouteTree();
  private readonly cache: MatchCache<RouteMatch | null>;

  constructor({ maxEntries = 5000, maxBytes = 4 * 1024 * 1024 }: RouterOptions = {}) {
    this.cache = new MatchCache({ maxEntries, maxBytes });
  }

  /** Throws a PatternError for a wrong pattern. */
  add(name: string, pattern: string): this {
    if (this.routes.has(name)) throw new Error(`A route named "${name}" has already been added`);
    const route = new Route(name, pattern, this.routes.size);
    this.routes.set(name, route);
    this.tree.add(route);
    return this.clearCache();
  }

  has(name: string): boolean {
    return this.routes.has(name);
  }

  /** Takes a path as it came in a request, still percent-encoded. The result is the caller's to change. */
  match(url: string): RouteMatch | null {
    let match = this.cache.get(url);
    if (match === undefined) {
      match = this.resolve(url);
      if (!this.cache.admits(url)) return match;
      this.cache.set(url, match);
    }
    return match === null ? null : { name: match.name, params: { ...match.params } };
  }

  url(name: string, params: UrlParams = {}): string {
    const route = this.routes.get(name);
    if (!route) throw new Error(`No route is named "${name}"`);
    return route.build(params);
  }

  clearCache(): this {
    this.cache.clear();
    return this;
  }

  cacheUsage(): { entries: number; bytes: number } {
    return this.cache.usage;
  }

  private resolve(url: string): RouteMatch | null {
    const parts = splitPath(url);
    if (parts === null) return null;
    const route = this.tree.find(parts);
    return route === null ? null : { name: route.name, params: route.read(parts) };
  }
}

/** The decoded segments, or null for a malformed percent-escape. */
function splitPath(url: string): string[] | null {
  const query = url.indexOf('?');
  const length = query === -1 ? url.length : query;
  const parts: string[] = [];
  for (let start = url.startsWith('/') ? 1 : 0; start < length;) {
    const slash = url.indexOf('/', start);
    const end = slash === -1 || slash > length ? length : slash;
    if (end > start) parts.push(url.slice(start, end));
    start = end + 1;
  }
  if (!url.includes('%')) return parts;
  try {
    return parts.map((part) => (part.includes('%') ? decodeURIComponent(part) : part));
  } catch {
    return null;
  }
}
