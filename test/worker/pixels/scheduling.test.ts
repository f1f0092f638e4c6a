import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { defaultLimits } from '../../../src/thumbnail/limits.js';
import { Gate } from '../../../src/worker/pixels/gate.js';
import { createRenderer } from '../../../src/worker/pixels/index.js';
import { Threads } from '../../../src/worker/pixels/threads.js';
import { bmp, quartered, quarters } from './pictures.js';
import { expectQuarters, made, renderAll, sizeOf, taskFor } from './rendering.js';

const photo = () => quartered(900, 600).jpeg().toBuffer();

describe('a job', () => {
  it('decodes once for all its sizes and formats, and answers each once', async () => {
    const widths = [600, 400, 200, 100, 30];
    const asked = (['jpg', 'webp'] as const).flatMap((format) =>
      widths.map((width) => ({ width, format, quality: 95 })),
    );
    let decodes = 0;
    const results = await renderAll(await photo(), asked, {}, { onDecoded: () => decodes++ });
    expect(decodes).toBe(1);
    for (const [index, result] of results.entries()) {
      expect((await sizeOf(made(result)))[0]).toBe(asked[index].width);
      await expectQuarters(made(result), quarters);
    }
  });

  it('makes an awaited thumbnail ahead of the others', async () => {
    const asked = Array.from({ length: 40 }, (_, n) => ({ width: 300, quality: 40 + n }));
    const order: number[] = [];
    const hooks = { isAwaited: (index: number) => index === 39, onResult: (index: number) => order.push(index) };
    await renderAll(await photo(), asked, {}, hooks);
    expect(order).toHaveLength(40);
    expect(order.indexOf(39)).toBeLessThan(30);
  });

  it('gives up on a decoder that runs out of time', async () => {
    // Starting the decoder's thread alone takes longer.
    const [result] = await renderAll(bmp(), [{}], { resizeTimeout: 1 });
    expect(result).toMatchObject({ code: 'timed_out' });
  });
});

describe('the renderer', () => {
  it('runs originals one at a time when each needs all the memory', async () => {
    const renderer = createRenderer({ ...defaultLimits, maxDecodeBytes: 1 });
    const data = await photo();
    const events: string[] = [];
    const hooks = { onDecoded: () => events.push('decoded'), onResult: () => events.push('made') };
    for (let job = 0; job < 3; job++) void renderer.render(taskFor(data, [{ width: 100 }, { width: 80 }], hooks));
    await renderer.close();
    expect(events.join(' ')).toBe(Array(3).fill('decoded made made').join(' '));
  });

  it("leaves one of libuv's threads free, across renderers", async () => {
    const data = await photo();
    let busiest = 0;
    // Read in this order, a pipeline that starts between the two readings is not counted twice.
    const watch = () => (busiest = Math.max(busiest, sharp.counters().process + sharp.counters().queue));
    sharp.queue.on('change', watch);
    await Promise.all(Array.from({ length: 8 }, () => renderAll(data, [{ width: 500 }, { width: 400 }])));
    sharp.queue.off('change', watch);
    expect(busiest).toBeGreaterThan(0);
    expect(busiest).toBeLessThan(Number(process.env.UV_THREADPOOL_SIZE ?? 4));
  });

  it('reports a timeout at once, and counts the work as running until it ends', async () => {
    const threads = new Threads(1);
    let [finish, hasEnded] = [() => {}, false];
    const work = threads.runner(() => false)(() => new Promise<void>((resolve) => (finish = resolve)));
    await expect(work).rejects.toMatchObject({ code: 'timed_out' });
    const ended = threads.ended().then(() => (hasEnded = true));
    await new Promise(setImmediate);
    expect(hasEnded).toBe(false);
    finish();
    await ended;
  });
});

describe('a gate', () => {
  it('admits urgent work first, and lets no light work pass heavy work', async () => {
    const gate = new Gate(10);
    const leaveFirst = await gate.enter(6, () => false);
    const order: string[] = [];
    let isWanted = false;
    const pass = async (name: string, weight: number, isUrgent = () => false) => {
      const leave = await gate.enter(weight, isUrgent);
      order.push(name);
      leave();
    };
    const all = Promise.all([pass('heavy', 50), pass('light', 1), pass('wanted', 1, () => isWanted)]);
    isWanted = true;
    leaveFirst();
    await all;
    expect(order).toEqual(['wanted', 'heavy', 'light']);
  });
});
