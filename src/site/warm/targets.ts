import { parsePattern, requiredLength, type UrlParams } from '../../router/index.js';
import type { PageModules, SiteContext } from '../theme/page-module.js';
import type { Routes } from '../theme/route-map.js';

export interface Target {
  readonly url: string;
  /** Whether "not found" is a failure. It is none for a URL that nobody named or listed. */
  readonly mustExist: boolean;
}

/** The URL of a page with no parameter given, or null when it needs one. */
export function defaultUrl({ router, patterns }: Routes, fileName: string): string | null {
  const pattern = patterns.get(fileName);
  if (pattern === undefined) return null;
  const segments = parsePattern(pattern);
  const needsValue = segments
    .slice(0, requiredLength(segments))
    .some((segment) => segment.kind === 'parameter' && segment.defaultValue === null);
  return needsValue ? null : router.url(fileName);
}

/** The URLs of a page: with its defaults, and with each value that its module lists. Null when it has neither. */
export async function targetsOf(
  routes: Routes,
  fileName: string,
  modules: PageModules,
  context: SiteContext,
): Promise<Target[] | null> {
  const plain = defaultUrl(routes, fileName);
  const targets = plain === null ? [] : [{ url: plain, mustExist: false }];
  const first = parsePattern(routes.patterns.get(fileName) ?? '').find((segment) => segment.kind === 'parameter');
  if (first === undefined) return targets;

  const listed = await modules.use(fileName, async ({ parameters }) => {
    if (parameters === undefined) return null;
    const values = typeof parameters === 'function' ? await parameters(context) : parameters;
    if (typeof values !== 'object' || values === null || !(Symbol.iterator in values))
      throw new Error(`expected parameters to give a list, such as [{ ${first.name}: 'a' }]`);
    return [...values].map((value): UrlParams => (typeof value === 'object' ? value : { [first.name]: value }));
  });
  if (listed === null) return plain === null ? null : targets;
  return [...targets, ...listed.map((params) => ({ url: routes.router.url(fileName, params), mustExist: true }))];
}
