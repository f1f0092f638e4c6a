import { readFile } from 'node:fs/promises';
import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { defaultLimits } from '../../src/thumbnail/limits.js';
import { free } from '../../src/worker/free.js';
import { createRenderer } from '../../src/worker/pixels/index.js';
import { toRaster } from '../../src/worker/pixels/raster.js';
import { quartered } from './pixels/pictures.js';
import { taskFor } from './pixels/rendering.js';

describe('freeing', () => {
  it('empties a buffer that has its memory to itself, and may do so twice', () => {
    const buffer = Buffer.alloc(100_000);
    free(buffer);
    free(buffer);
    expect(buffer).toHaveLength(0);
  });

  it("leaves alone a part of a buffer, and memory that is sharp's", async () => {
    const whole = Buffer.alloc(100_000);
    const encoded = await quartered().png().toBuffer();
    free(whole.subarray(1));
    free(encoded);
    expect(whole).toHaveLength(100_000);
    expect(await sharp(encoded).metadata()).toMatchObject({ width: 120 });
  });

  it('reaches the pixels of a modest raster, while a large one is not copied for it', async () => {
    const lengthOnceFreed = async (width: number, height: number) => {
      const image = sharp({ create: { width, height, channels: 3, background: 'teal' } });
      const { data } = await toRaster(image, 1, { width, height });
      free(data);
      return data.length;
    };
    expect(await lengthOnceFreed(1200, 800)).toBe(0);
    expect(await lengthOnceFreed(2500, 1600)).toBe(2500 * 1600 * 3);
  });
});

describe("a job's end", () => {
  const pipelinesAtEnd = (data: Buffer, resizeTimeout: number) =>
    new Promise((resolve) => {
      const onEnded = () => resolve(sharp.counters().process + sharp.counters().queue);
      const task = taskFor(data, [{ width: 1500 }, { width: 700 }, { width: 700, format: 'webp' }], { onEnded });
      void createRenderer({ ...defaultLimits, resizeTimeout }).render(task);
    });

  it('is reported only when libvips has let go, also after a timeout', async () => {
    const data = await quartered(2400, 1600).png().toBuffer();
    for (const timeout of [1, 5, 20, 80, 30_000]) expect(await pipelinesAtEnd(data, timeout)).toBe(0);
  });

  it('is reported for a file that is no image', async () => {
    expect(await pipelinesAtEnd(await readFile('LICENSE'), 30_000)).toBe(0);
  });
});
