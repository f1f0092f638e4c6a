import type { Size } from '../geometry.js';

/** Up to `length` bytes of a file. Fewer, or null, where the file ends. */
export type ReadBytes = (position: number, length: number) => Buffer | null;

export type Container = 'jpeg' | 'png' | 'gif' | 'webp' | 'avif' | 'heic' | 'tiff' | 'bmp' | 'ico' | 'svg';

export const readerOf =
  (data: Buffer): ReadBytes =>
  (position, length) =>
    data.subarray(position, position + length);

/** Throws a RangeError where the file ends too soon, as reading past a Buffer's end does. */
export function readExactly(read: ReadBytes, position: number, length: number): Buffer {
  const bytes = Number.isSafeInteger(position + length) && length >= 0 ? read(position, length) : null;
  if (!bytes || bytes.length < length) throw new RangeError('The file ends too soon');
  return bytes;
}

/** EXIF orientations 5 to 8 turn the picture by a quarter. */
export function upright({ width, height }: Size, orientation: number): Size {
  return orientation >= 5 && orientation <= 8 ? { width: height, height: width } : { width, height };
}

const signatures: readonly (readonly [Container, RegExp])[] = [
  ['jpeg', /^ffd8ff/],
  ['png', /^89504e470d0a1a0a/],
  ['gif', /^474946383[79]61/],
  ['webp', /^52494646.{8}57454250/],
  ['tiff', /^(49492[ab]00|4d4d002[ab])/],
  ['bmp', /^424d.{24}(0c|10|28|34|38|40|6c|7c)000000/],
  ['ico', /^00000[12]00(?!0000)..00/],
];

/** What the first bytes say the file is. Markup and gzip count as `svg` until they are read further. */
export function containerOf(read: ReadBytes): Container | null {
  const start = read(0, 256) ?? Buffer.alloc(0);
  if (start.toString('latin1', 4, 8) === 'ftyp') {
    const brands = start.toString('latin1', 8, start.readUInt32BE(0));
    if (/avi[fs]/.test(brands)) return 'avif';
    return /he[iv][cxms]|m[is]f1/.test(brands) ? 'heic' : null;
  }
  const hex = start.toString('hex');
  const match = signatures.find(([, signature]) => signature.test(hex));
  if (match) return match[0];
  return /^(1f8b|(efbbbf|fffe|feff)?(00|09|0a|0d|20)*3c|(09|0a|0d|20){256})/.test(hex) ? 'svg' : null;
}
