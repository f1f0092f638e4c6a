import type { Route } from './route.js';

/**
 * Routes indexed by segment, so that a look-up visits only those whose shape fits the URL.
 * Precedence ignores position, so every fitting branch is visited and the best route kept.
 */
export class RouteTree {
  private statics: Map<string, RouteTree> | null = null;
  private parameter: RouteTree | null = null;
  /** For a wildcard that takes several segments: the rest of its pattern, by the length of that rest. */
  private readonly tails: { readonly length: number; readonly tree: RouteTree }[] = [];
  /** The routes that can end here, best first. */
  private readonly routes: Route[] = [];

  add(route: Route, position = 0, shortest = route.requiredLength): void {
    if (position >= shortest) {
      const firstWorse = this.routes.findIndex((other) => route.precedes(other));
      this.routes.splice(firstWorse === -1 ? this.routes.length : firstWorse, 0, route);
    }
    const segment = route.segments[position];
    if (segment === undefined) return;
    if (segment.kind === 'static') {
      this.staticBranch(segment.text.toLowerCase()).add(route, position + 1, shortest);
      return;
    }
    (this.parameter ??= new RouteTree()).add(route, position + 1, shortest);
    if (segment.wildcard) {
      const { length } = route.segments;
      this.tailBranch(length - position - 1).add(route, position + 1, length);
    }
  }

  find(parts: readonly string[], position = 0, best: Route | null = null): Route | null {
    if (position === parts.length) {
      for (const route of this.routes) {
        if (best !== null && !route.precedes(best)) break;
        if (route.accepts(parts)) return route;
      }
      return best;
    }
    if (this.statics !== null) {
      const part = parts[position] as string;
      const branch = this.statics.get(part) ?? this.statics.get(part.toLowerCase());
      if (branch !== undefined) best = branch.find(parts, position + 1, best);
    }
    if (this.parameter !== null) best = this.parameter.find(parts, position + 1, best);
    for (const { length, tree } of this.tails) {
      if (parts.length - length > position + 1) best = tree.find(parts, parts.length - length, best);
    }
    return best;
  }

  private staticBranch(text: string): RouteTree {
    this.statics ??= new Map();
    const tree = this.statics.get(text) ?? new RouteTree();
    this.statics.set(text, tree);
    return tree;
  }

  private tailBranch(length: number): RouteTree {
    const known = this.tails.find((tail) => tail.length === length);
    if (known) return known.tree;
    const tree = new RouteTree();
    this.tails.push({ length, tree });
    return tree;
  }
}
