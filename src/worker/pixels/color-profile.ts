import { deflateSync } from 'node:zlib';
import sharp, { type Sharp } from 'sharp';
import type { Size } from '../../thumbnail/geometry.js';
import { chunksOf, pngOf } from './png-chunks.js';
import { type Raster, toRaster } from './raster.js';

/** sRGB's red, green and blue as XYZ under D50, which is how a profile states them. */
const srgbPrimaries = { r: [0.4361, 0.2225, 0.0139], g: [0.3851, 0.7169, 0.0971], b: [0.1431, 0.0606, 0.7141] };
const srgbFromLinear = (light: number): number =>
  light <= 0.0031308 ? light * 12.92 : 1.055 * light ** (1 / 2.4) - 0.055;
const fixedAt = (bytes: Buffer, at: number): number => bytes.readInt32BE(at) / 65536;

function tagsOf(profile: Buffer): Map<string, Buffer> {
  const tags = new Map<string, Buffer>();
  for (let index = 0; index < Math.min(profile.readUInt32BE(128), 200); index++) {
    const at = 132 + index * 12;
    tags.set(profile.toString('latin1', at, at + 4), profile.subarray(profile.readUInt32BE(at + 4)));
  }
  return tags;
}

/** The light for a value from 0 to 1. NaN for the kinds of curve that cannot be sRGB's. */
function lightAt(curve: Buffer, value: number): number {
  if (curve.toString('latin1', 0, 4) === 'para') {
    if (curve.readUInt16BE(8) !== 3) return NaN;
    const [gamma = 0, a = 0, b = 0, c = 0, d = 0] = [12, 16, 20, 24, 28].map((at) => fixedAt(curve, at));
    return value >= d ? (a * value + b) ** gamma : c * value;
  }
  const last = curve.readUInt32BE(8) - 1;
  if (last < 2) return NaN;
  const index = Math.min(Math.floor(value * last), last - 1);
  const [low, high] = [curve.readUInt16BE(12 + index * 2), curve.readUInt16BE(14 + index * 2)];
  return (low + (high - low) * (value * last - index)) / 65535;
}

/** Whether converting by this profile would change nothing. Judged by its primaries and curves, never its name. */
export function isSrgb(profile: Buffer): boolean {
  try {
    const tags = tagsOf(profile);
    // A look-up table takes the place of the primaries and curves.
    if (profile.toString('latin1', 16, 24) !== 'RGB XYZ ' || tags.has('A2B0') || tags.has('D2B0')) return false;
    return Object.entries(srgbPrimaries).every(([name, expected]) => {
      const [primary, curve] = [tags.get(`${name}XYZ`), tags.get(`${name}TRC`)];
      if (!primary || !curve) return false;
      for (let level = 0; level <= 255; level += 5)
        if (!(Math.abs(srgbFromLinear(lightAt(curve, level / 255)) * 255 - level) < 0.5)) return false;
      return expected.every((value, axis) => Math.abs(fixedAt(primary, 8 + axis * 4) - value) < 0.0005);
    });
  } catch {
    return false;
  }
}

/**
 * Finishes a pipeline of RGB pixels that are still in `profile`, and converts its result. sharp would convert before
 * it resizes, at many times the cost, and takes a profile only from inside a file: hence the uncompressed PNG.
 */
export async function toSrgbRaster(image: Sharp, profile: Buffer | undefined, size: Size): Promise<Raster> {
  if (!profile || isSrgb(profile)) return toRaster(image, 1, size);
  const chunks = [...chunksOf(await image.png({ compressionLevel: 0 }).toBuffer())];
  const data = Buffer.concat([Buffer.from('icc\0\0'), deflateSync(profile, { level: 0 })]);
  const tagged = pngOf(chunks.toSpliced(1, 0, { type: 'iCCP', data }));
  return toRaster(sharp(tagged, { limitInputPixels: false, failOn: 'none' }), 1, size);
}

/** The profile for files that name Display P3 by a code and embed none. */
export async function displayP3(): Promise<Buffer | undefined> {
  const dot = sharp({ create: { width: 1, height: 1, channels: 3, background: 'black' } });
  return (await sharp(await dot.withIccProfile('p3').png().toBuffer()).metadata()).icc;
}
