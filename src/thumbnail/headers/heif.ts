import type { Size } from '../geometry.js';
import { type ReadBytes, readExactly, readerOf } from './header.js';

export interface Box {
  readonly type: string;
  /** Of its content. `end` is infinite for a box that runs to the end of the file. */
  readonly start: number;
  readonly end: number;
}

const mostBoxes = 10_000;
const mostMetaBytes = 4 * 1024 ** 2;

export function* boxesIn(read: ReadBytes, from = 0): Generator<Box> {
  for (let at = from, count = 0; at < Infinity && count < mostBoxes; count++) {
    const head = read(at, 16);
    if (!head || head.length < 8) return;
    const stated = head.readUInt32BE(0);
    const size = stated === 1 ? Number(head.readBigUInt64BE(8)) : stated || Infinity;
    if (size < 8 || (size > Number.MAX_SAFE_INTEGER - at && stated !== 0)) return;
    yield { type: head.toString('latin1', 4, 8), start: at + (stated === 1 ? 16 : 8), end: at + size };
    at += size;
  }
}

type Child = readonly [type: string, content: Buffer];

const childrenOf = (parent: Buffer, from = 0): Child[] =>
  [...boxesIn(readerOf(parent), from)].map(({ type, start, end }) => [type, parent.subarray(start, end)]);

function contentOf(children: readonly Child[], wanted: string): Buffer {
  const child = children.find(([type]) => type === wanted);
  if (!child) throw new RangeError(`The file has no ${wanted} box`);
  return child[1];
}

function metaOf(read: ReadBytes): Child[] {
  for (const { type, start, end } of boxesIn(read))
    if (type === 'meta') return childrenOf(readExactly(read, start, Math.min(end - start, mostMetaBytes)), 4);
  throw new RangeError('The file has no meta box');
}

/** The properties of the main picture, in the order in which they apply. Tiles and previews have their own. */
export function primaryProperties(read: ReadBytes): Child[] {
  const meta = metaOf(read);
  const pitm = contentOf(meta, 'pitm');
  const primary = pitm.readUIntBE(4, pitm[0] === 0 ? 2 : 4);
  const iprp = childrenOf(contentOf(meta, 'iprp'));
  const properties = childrenOf(contentOf(iprp, 'ipco'));
  const ipma = contentOf(iprp, 'ipma');
  const idSize = ipma[0] === 0 ? 2 : 4;
  const [indexSize, indexMask] = ipma.readUInt8(3) & 1 ? [2, 0x7fff] : [1, 0x7f];

  for (let at = 8; ;) {
    const length = ipma.readUInt8(at + idSize);
    const first = at + idSize + 1;
    if (ipma.readUIntBE(at, idSize) === primary)
      return Array.from({ length }, (_, n) => ipma.readUIntBE(first + n * indexSize, indexSize) & indexMask)
        .map((index) => properties[index - 1])
        .filter((property) => property !== undefined);
    at = first + length * indexSize;
  }
}

export function heifSize(read: ReadBytes): Size {
  const properties = primaryProperties(read);
  const ispe = contentOf(properties, 'ispe');
  let [width, height] = [ispe.readUInt32BE(4), ispe.readUInt32BE(8)];
  for (const [type, content] of properties) {
    const fractionAt = (at: number): number => Math.round(content.readUInt32BE(at) / content.readUInt32BE(at + 4));
    if (type === 'clap') [width, height] = [fractionAt(0), fractionAt(8)];
    if (type === 'irot' && content.readUInt8(0) & 1) [width, height] = [height, width];
  }
  return { width, height };
}
