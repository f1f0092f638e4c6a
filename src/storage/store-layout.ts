import { formats, type OutputFormat } from '../thumbnail/formats.js';
import type { StoreKey } from './store.js';

/** Everything lies under this folder, so that a later layout can stand beside it. */
export const layoutFolder = 'v1';

const digest = /^[0-9a-f]{32}$/;
const storedName = new RegExp(`^[0-9a-f]{32}-[0-9a-f]{32}\\.(?:${formats.join('|')}|json)$`);

/** Originals spread over 256 folders, which keeps each quick to list. */
export function shardOf(original: string): string {
  if (!digest.test(original)) throw new TypeError(`Expected 32 hexadecimal digits, but got "${original}"`);
  return original.slice(0, 2);
}

export function isShard(name: string): boolean {
  return /^[0-9a-f]{2}$/.test(name);
}

/** From the layout's folder. */
export function storedPath({ original, id }: StoreKey, format: OutputFormat): string {
  return `${shardOf(original)}/${original}-${id}.${format}`;
}

/** Only such a file is ever deleted. */
export function isStoredName(name: string): boolean {
  return storedName.test(name);
}

export function countThumbnails(storedNames: readonly string[]): number {
  return storedNames.filter((name) => !name.endsWith('.json')).length;
}
