import type { Size } from '../geometry.js';
import { type ReadBytes, readExactly, readerOf, upright } from './header.js';

const tags = { width: 256, height: 257, orientation: 274 };
const bytesByType: Readonly<Record<number, number>> = { 1: 1, 3: 2, 4: 4, 16: 8 };
const mostValues = 1 << 20;

/** Looks up the whole-number tags of the first directory of a TIFF, a BigTIFF or an EXIF block. */
export function tiffTags(read: ReadBytes): (tag: number) => number[] {
  const start = readExactly(read, 0, 8);
  const isLittleEndian = start[0] === 0x49;
  const numberAt = (bytes: Buffer, at: number, size: number): number => {
    if (size === 8) return Number(isLittleEndian ? bytes.readBigUInt64LE(at) : bytes.readBigUInt64BE(at));
    return isLittleEndian ? bytes.readUIntLE(at, size) : bytes.readUIntBE(at, size);
  };
  const numberIn = (position: number, size: number): number => numberAt(readExactly(read, position, size), 0, size);

  const [word, countSize] = numberAt(start, 2, 2) === 43 ? [8, 8] : [4, 2];
  const entrySize = 4 + 2 * word;
  const directory = numberIn(word, word);
  const entries = readExactly(read, directory + countSize, Math.min(numberIn(directory, countSize), 4096) * entrySize);

  return (tag) => {
    for (let at = 0; at < entries.length; at += entrySize) {
      const size = bytesByType[numberAt(entries, at + 2, 2)];
      if (numberAt(entries, at, 2) !== tag || !size) continue;
      const length = Math.min(numberAt(entries, at + 4, word), mostValues);
      const values =
        length * size <= word
          ? entries.subarray(at + 4 + word)
          : readExactly(read, numberAt(entries, at + 4 + word, word), length * size);
      return Array.from({ length }, (_, index) => numberAt(values, index * size, size));
    }
    return [];
  };
}

export function tiffSize(read: ReadBytes): Size {
  const valuesOf = tiffTags(read);
  const size = { width: valuesOf(tags.width)[0] ?? 0, height: valuesOf(tags.height)[0] ?? 0 };
  return upright(size, valuesOf(tags.orientation)[0] ?? 1);
}

/** Damaged EXIF data does not spoil a picture, so it counts as upright. */
export function exifOrientation(exif: Buffer): number {
  try {
    const tiff = exif.toString('latin1', 0, 4) === 'Exif' ? exif.subarray(6) : exif;
    return tiffTags(readerOf(tiff))(tags.orientation)[0] ?? 1;
  } catch {
    return 1;
  }
}
