import type { FolderEntry } from './source.js';

export function isHidden(name: string): boolean {
  return name.startsWith('.');
}

let collator: Intl.Collator | undefined;

/** The order people expect: `a2` before `a10`, whatever the case. */
export function byName(a: FolderEntry, b: FolderEntry): number {
  collator ??= new Intl.Collator('en', { numeric: true });
  return collator.compare(a.name, b.name);
}
