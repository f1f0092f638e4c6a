import sharp from 'sharp';
import { expect } from 'vitest';

export const [red, green, blue, yellow] = [
  [220, 30, 30],
  [30, 180, 30],
  [30, 30, 220],
  [230, 220, 30],
] as [number[], number[], number[], number[]];

export function drawn(width: number, height: number, colorAt: (x: number, y: number) => number[]) {
  const channels = colorAt(0, 0).length as 3 | 4;
  const pixels = Buffer.alloc(width * height * channels);
  for (let y = 0; y < height; y++)
    for (let x = 0; x < width; x++) pixels.set(colorAt(x, y), (y * width + x) * channels);
  return sharp(pixels, { raw: { width, height, channels } });
}

/** Red, green, blue and yellow quarters, in reading order. */
export function quarters(width = 600, height = 400) {
  return drawn(
    width,
    height,
    (x, y) => [red, green, blue, yellow][(x < width / 2 ? 0 : 1) + (y < height / 2 ? 0 : 2)]!,
  );
}

export function plain(color = red, width = 600, height = 400) {
  const [r, g, b, alpha = 255] = color;
  return sharp({
    create: { width, height, channels: color.length as 3 | 4, background: { r, g, b, alpha: alpha / 255 } },
  });
}

export const jpeg = (color = red, width = 600, height = 400) => plain(color, width, height).jpeg().toBuffer();

export async function factsOf(data: Buffer) {
  const { width, height, format } = await sharp(data).metadata();
  return { width, height, format };
}

/** At fractions of the width and height. */
export async function colorAt(data: Buffer, x = 0.5, y = 0.5): Promise<number[]> {
  const { data: pixels, info } = await sharp(data).raw().toBuffer({ resolveWithObject: true });
  const start = (Math.floor(y * (info.height - 1)) * info.width + Math.floor(x * (info.width - 1))) * info.channels;
  return [...pixels.subarray(start, start + info.channels)];
}

export async function expectColor(data: Buffer, expected: number[], x = 0.5, y = 0.5): Promise<void> {
  const actual = await colorAt(data, x, y);
  const distance = Math.max(...expected.map((channel, index) => Math.abs(channel - actual[index]!)));
  expect(distance, `${actual} should be near ${expected}`).toBeLessThanOrEqual(8);
}
