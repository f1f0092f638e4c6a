import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { displayedSize } from '../../../src/thumbnail/header-size.js';
import { readerOf } from '../../../src/thumbnail/headers/header.js';
import { halfClear, quartered, stills } from './pictures.js';
import { render, sizeOf } from './rendering.js';

describe('displayedSize', () => {
  it.each(Object.keys(stills))('reads %s', async (name) => {
    expect(displayedSize(readerOf(await stills[name]()))).toEqual({ width: 120, height: 80, isVector: name === 'svg' });
  });

  it.each(['jpeg', 'png', 'webp', 'tiff', 'avif'] as const)('turns %s as its thumbnail is turned', async (format) => {
    const data = await halfClear().withMetadata({ orientation: 6 }).toFormat(format).toBuffer();
    expect(displayedSize(readerOf(data))).toMatchObject({ width: 80, height: 120 });
    expect(await sizeOf(await render(data, { format: 'png' }))).toEqual([80, 120]);
  });

  it('skips over large metadata without reading it', async () => {
    const jpeg = await quartered().jpeg().toBuffer();
    const comment = Buffer.concat([Buffer.from('fffeffff', 'hex'), Buffer.alloc(0xffff - 2)]);
    const data = Buffer.concat([jpeg.subarray(0, 2), ...Array(20).fill(comment), jpeg.subarray(2)]);
    let bytesRead = 0;
    const size = displayedSize((position, length) => readerOf(data)(position, ((bytesRead += length), length)));
    expect(size).toMatchObject({ width: 120, height: 80 });
    expect(bytesRead).toBeLessThan(2000);
  });

  it('gives null for what is no image', () => {
    for (const text of ['', 'words', '<html></html>']) expect(displayedSize(readerOf(Buffer.from(text)))).toBeNull();
    expect(displayedSize(() => null)).toBeNull();
  });

  it('gives null or whole pixels for any damaged header', async () => {
    const originals = await Promise.all(Object.values(stills).map((draw) => draw()));
    const changes = fc.array(fc.tuple(fc.nat(300), fc.nat(255)), { maxLength: 6 });
    const property = fc.property(fc.constantFrom(...originals), changes, fc.nat(1000), (original, bytes, length) => {
      const data = Buffer.from(original.subarray(0, length));
      for (const [at, value] of bytes) data[at] = value;
      const { width, height } = displayedSize(readerOf(data)) ?? { width: 1, height: 1 };
      expect([width, height].every((side) => Number.isInteger(side) && side > 0)).toBe(true);
    });
    fc.assert(property, { numRuns: 2000 });
  });
});
