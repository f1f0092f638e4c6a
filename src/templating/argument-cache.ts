interface Branch<Value> {
  next?: Map<unknown, Branch<Value>>;
  value?: Value;
}

const [objectStart, listStart, end] = [Symbol('object'), Symbol('list'), Symbol('end')];

/**
 * Remembers a value for a list of arguments, comparing plain objects and lists by content. It walks one map for each
 * primitive, which is several times quicker than building a string key, and tells `0`, `'0'` and `NaN` apart.
 */
export class ArgumentCache<Value> {
  private root: Branch<Value> = {};
  private branches = 0;

  constructor(private readonly maxBranches: number) {}

  get<Arguments extends readonly unknown[]>(args: Arguments, make: (args: Arguments) => Value): Value {
    if (this.branches > this.maxBranches) {
      this.root = {};
      this.branches = 0;
    }
    let branch: Branch<Value> | null = this.root;
    for (const argument of args) branch &&= this.follow(branch, argument, 0);
    return branch ? (branch.value ??= make(args)) : make(args);
  }

  /** Null for what cannot be compared by content. */
  private follow(from: Branch<Value>, value: unknown, depth: number): Branch<Value> | null {
    if (typeof value !== 'object' || value === null) return typeof value === 'function' ? null : this.step(from, value);
    if (depth > 1) return null;
    let branch: Branch<Value> | null;
    if (Array.isArray(value)) {
      branch = this.step(from, listStart);
      for (const item of value) branch &&= this.follow(branch, item, depth + 1);
    } else {
      const prototype: unknown = Object.getPrototypeOf(value);
      branch = prototype === Object.prototype || prototype === null ? this.step(from, objectStart) : null;
      for (const key in value)
        branch &&= this.follow(this.step(branch, key), (value as Record<string, unknown>)[key], depth + 1);
    }
    return branch && this.step(branch, end);
  }

  private step(from: Branch<Value>, key: unknown): Branch<Value> {
    let branch = from.next?.get(key);
    if (!branch) {
      (from.next ??= new Map()).set(key, (branch = {}));
      this.branches++;
    }
    return branch;
  }
}
