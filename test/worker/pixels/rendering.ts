import sharp from 'sharp';
import { expect } from 'vitest';
import { ResizeError } from '../../../src/thumbnail/errors.js';
import type { Output } from '../../../src/thumbnail/formats.js';
import { defaultLimits, type Limits } from '../../../src/thumbnail/limits.js';
import { baseSpec, type Spec } from '../../../src/thumbnail/spec.js';
import { createRenderer } from '../../../src/worker/pixels/index.js';
import type { RenderTask } from '../../../src/worker/renderer.js';

type Asked = Partial<Spec> | 'description';

export function taskFor(data: Buffer, asked: Asked[], hooks: Partial<RenderTask> = {}): RenderTask {
  return {
    data,
    wanted: asked.map((one) => (one === 'description' ? one : { ...baseSpec, ...one })),
    isAwaited: () => false,
    readWatermark: () => Promise.reject(new Error('No watermark was expected')),
    onDecoded() {},
    onResult() {},
    onEnded() {},
    ...hooks,
  };
}

export async function renderAll(data: Buffer, asked: Asked[], limits: Partial<Limits> = {}, hooks = {}) {
  const results: (Output | ResizeError)[] = [];
  const onResult = (index: number, result: Output | ResizeError) => (results[index] = result);
  await createRenderer({ ...defaultLimits, ...limits }).render(taskFor(data, asked, { onResult, ...hooks }));
  return results;
}

export function made(result: Output | ResizeError) {
  if (result instanceof ResizeError) throw result;
  return result;
}

export async function render(data: Buffer | Promise<Buffer>, asked: Asked = {}, hooks: Partial<RenderTask> = {}) {
  return made((await renderAll(await data, [asked], {}, hooks))[0]);
}

export async function sizeOf({ data }: Output) {
  const { width, height } = await sharp(data).metadata();
  return [width, height];
}

/** Reads the RGBA colour at fractions of a frame's width and height. */
export async function colorsOf({ data: file }: Output, page = 0) {
  const { data, info } = await sharp(file, { page }).ensureAlpha().raw().toBuffer({ resolveWithObject: true });
  return (x: number, y: number) => {
    const at = (Math.floor(y * info.height) * info.width + Math.floor(x * info.width)) * 4;
    return [...data.subarray(at, at + 4)];
  };
}

export function expectColor(actual: number[], expected: number[], tolerance = 8) {
  const distance = Math.max(...expected.map((level, channel) => Math.abs(level - actual[channel])));
  expect(distance, `${actual} should be near ${expected}`).toBeLessThanOrEqual(tolerance);
}

export async function expectQuarters(output: Output, expected: number[][]) {
  const colorAt = await colorsOf(output);
  expected.forEach((color, n) => expectColor(colorAt(n % 2 ? 0.75 : 0.25, n > 1 ? 0.75 : 0.25), color));
}
