import type { Size } from '../geometry.js';
import { type ReadBytes, readExactly } from './header.js';

export interface Icon extends Size {
  readonly isPng: boolean;
  readonly position: number;
  readonly length: number;
}

/** The largest picture of an ICO file, and of equal ones the one with most colours. */
export function largestIcon(read: ReadBytes): Icon {
  const count = readExactly(read, 4, 2).readUInt16LE(0);
  const directory = readExactly(read, 6, count * 16);
  const icons = Array.from({ length: count }, (_, index) => {
    const [length, position] = [directory.readUInt32LE(index * 16 + 8), directory.readUInt32LE(index * 16 + 12)];
    // The directory cannot state a side above 256, so the picture's own header counts.
    const head = readExactly(read, position, 24);
    const isPng = head.toString('latin1', 1, 4) === 'PNG';
    const [width, height, depth] = isPng
      ? [head.readUInt32BE(16), head.readUInt32BE(20), 32]
      : [head.readUInt32LE(4), head.readUInt32LE(8) >>> 1, head.readUInt16LE(14)];
    return { width, height, depth, isPng, position, length };
  });
  return icons.reduce((best, icon) =>
    (icon.width * icon.height - best.width * best.height || icon.depth - best.depth) > 0 ? icon : best,
  );
}
