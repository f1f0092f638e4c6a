import type { Size } from '../geometry.js';
import { type ReadBytes, readExactly, readerOf, upright } from './header.js';

const tags = { width: 256, height: 257, orientation: 274 };
/** By the number of a value's type. */
const valueSizes = [0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8];
const mostEntries = 4096;
const mostValues = 1 << 20;
const mostPages = 1000;

export interface TiffPage {
  /** A tag's values, read as whole numbers. */
  valuesOf(tag: number): number[];
  /** Where the last value of its tags ends in the file. */
  readonly end: number;
}

/** The directories of a TIFF, a BigTIFF or an EXIF block. */
export function* tiffPages(read: ReadBytes): Generator<TiffPage, void> {
  const start = readExactly(read, 0, 8);
  const isLittleEndian = start[0] === 0x49;
  const numberAt = (bytes: Buffer, at: number, size: number): number => {
    if (size === 8) return Number(isLittleEndian ? bytes.readBigUInt64LE(at) : bytes.readBigUInt64BE(at));
    return isLittleEndian ? bytes.readUIntLE(at, size) : bytes.readUIntBE(at, size);
  };
  const numberIn = (position: number, size: number): number => numberAt(readExactly(read, position, size), 0, size);
  const [word, countSize] = numberAt(start, 2, 2) === 43 ? [8, 8] : [4, 2];
  const entrySize = 4 + 2 * word;

  const seen = new Set<number>();
  let valuesLeft = mostValues;
  for (let at = numberIn(word, word); at > 0 && !seen.has(at) && seen.size < mostPages;) {
    seen.add(at);
    const first = at + countSize;
    const table = readExactly(read, first, Math.min(numberIn(at, countSize), mostEntries) * entrySize);
    const entries = Array.from({ length: table.length / entrySize }, (_, index) => {
      const entry = index * entrySize;
      const size = valueSizes[numberAt(table, entry + 2, 2)] ?? 0;
      const count = size > 0 ? numberAt(table, entry + 4, word) : 0;
      const position = count * size <= word ? first + entry + 4 + word : numberAt(table, entry + 4 + word, word);
      return { tag: numberAt(table, entry, 2), size, count, position };
    });
    yield {
      end: Math.max(0, ...entries.map(({ position, size, count }) => position + size * count)),
      valuesOf(tag) {
        const entry = entries.find((other) => other.tag === tag);
        if (!entry) return [];
        const length = Math.min(entry.count, valuesLeft);
        valuesLeft -= length;
        const values = readExactly(read, entry.position, length * entry.size);
        return Array.from({ length }, (_, index) => numberAt(values, index * entry.size, entry.size));
      },
    };
    at = numberIn(first + table.length, word);
  }
}

export function tiffSize(read: ReadBytes): Size {
  const [page] = tiffPages(read);
  const valueOf = (tag: number): number => page?.valuesOf(tag)[0] ?? 0;
  return upright({ width: valueOf(tags.width), height: valueOf(tags.height) }, valueOf(tags.orientation));
}

/** Damaged EXIF data does not spoil a picture, so it counts as upright. */
export function exifOrientation(exif: Buffer): number {
  try {
    const [page] = tiffPages(readerOf(exif.toString('latin1', 0, 4) === 'Exif' ? exif.subarray(6) : exif));
    return page?.valuesOf(tags.orientation)[0] ?? 1;
  } catch {
    return 1;
  }
}
