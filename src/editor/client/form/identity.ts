import type { Field, Values } from '../definitions.js';

const key = Symbol('key');
let lastKey = 0;

/** Follows an item through edits and moves: a spread copies a symbol, and JSON leaves it out. */
export function keyOf(values: Values): number {
  return ((values as { [key]?: number })[key] ??= ++lastKey);
}

/** Unlike its path, it stays the same when the items around a field are reordered. */
export const idOf = (holder: Values, field: Field): string => `${keyOf(holder)}.${field.name}`;

export function withValue(values: Values, name: string, value: unknown): Values {
  keyOf(values);
  const changed = { ...values, [name]: value };
  if (value === undefined) delete changed[name];
  return changed;
}

export const isWithin = (path: string, outer: string): boolean =>
  outer === '' || path === outer || path.startsWith(`${outer}.`);
