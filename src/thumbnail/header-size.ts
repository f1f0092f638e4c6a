import type { Size } from './geometry.js';
import { type Container, containerOf, type ReadBytes, readExactly, upright } from './headers/header.js';
import { heifSize } from './headers/heif.js';
import { largestIcon } from './headers/ico.js';
import { jpegHeader } from './headers/jpeg.js';
import { svgSize } from './headers/svg.js';
import { exifOrientation, tiffSize } from './headers/tiff.js';

export interface DisplayedSize extends Size {
  readonly isVector: boolean;
}

const mostChunks = 1000;
const mostExifBytes = 64 * 1024;

const orientationAt = (read: ReadBytes, position: number, length: number): number =>
  exifOrientation(readExactly(read, position, Math.min(length, mostExifBytes)));

function pngSize(read: ReadBytes): Size {
  const head = readExactly(read, 16, 8);
  const size = { width: head.readUInt32BE(0), height: head.readUInt32BE(4) };
  let orientation = 1;
  for (let at = 8, count = 0; count < mostChunks; count++) {
    const chunk = readExactly(read, at, 8);
    const [length, type] = [chunk.readUInt32BE(0), chunk.toString('latin1', 4, 8)];
    if (type === 'IDAT') break;
    // Animations are never turned.
    if (type === 'acTL') return size;
    if (type === 'eXIf') orientation = orientationAt(read, at + 8, length);
    at += 12 + length;
  }
  return upright(size, orientation);
}

function gifSize(read: ReadBytes): Size {
  const head = readExactly(read, 6, 4);
  return { width: head.readUInt16LE(0), height: head.readUInt16LE(2) };
}

function webpSize(read: ReadBytes): Size {
  const head = readExactly(read, 0, 30);
  const variant = head.toString('latin1', 12, 16);
  if (variant === 'VP8 ') return { width: head.readUInt16LE(26) & 0x3fff, height: head.readUInt16LE(28) & 0x3fff };
  if (variant === 'VP8L') {
    const bits = head.readUInt32LE(21);
    return { width: (bits & 0x3fff) + 1, height: ((bits >>> 14) & 0x3fff) + 1 };
  }
  const size = { width: head.readUIntLE(24, 3) + 1, height: head.readUIntLE(27, 3) + 1 };
  const isStillWithExif = (head.readUInt8(20) & 0x0a) === 0x08;
  for (let at = 12, count = 0; isStillWithExif && count < mostChunks; count++) {
    const chunk = read(at, 8);
    if (!chunk || chunk.length < 8) break;
    const length = chunk.readUInt32LE(4);
    if (chunk.toString('latin1', 0, 4) === 'EXIF') return upright(size, orientationAt(read, at + 8, length));
    at += 8 + length + (length % 2);
  }
  return size;
}

function bmpSize(read: ReadBytes): Size {
  const head = readExactly(read, 14, 12);
  if (head[0] === 12) return { width: head.readUInt16LE(4), height: head.readUInt16LE(6) };
  return { width: head.readInt32LE(4), height: Math.abs(head.readInt32LE(8)) };
}

const sizeReaders: Readonly<Record<Container, (read: ReadBytes) => Size | null>> = {
  jpeg: jpegHeader,
  png: pngSize,
  gif: gifSize,
  webp: webpSize,
  avif: heifSize,
  heic: heifSize,
  tiff: tiffSize,
  bmp: bmpSize,
  ico: largestIcon,
  svg: svgSize,
};

/** An image's upright size, from a few small reads. Null when the header is not an image's, or is damaged. */
export function displayedSize(read: ReadBytes): DisplayedSize | null {
  try {
    const container = containerOf(read);
    const size = container && sizeReaders[container](read);
    if (!size || ![size.width, size.height].every((side) => Number.isSafeInteger(side) && side > 0)) return null;
    return { width: size.width, height: size.height, isVector: container === 'svg' };
  } catch {
    return null;
  }
}
