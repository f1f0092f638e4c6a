import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sharp } from './product-sharp.js';
import { mean, sum } from './statistics.js';
import { eachAtOnce, outputName, photosIn, variantsIn } from './workload.js';

const pixelsOf = (image) => image.raw().toBuffer({ resolveWithObject: true });

function psnr(actual, expected) {
  let squares = 0;
  for (let at = 0; at < expected.length; at++) squares += (actual[at] - expected[at]) ** 2;
  return 10 * Math.log10((255 ** 2 * expected.length) / Math.max(squares, 1));
}

/** Scales from every pixel of the photo, upright and in sRGB. Rounding differs, so each thumbnail gets its own size. */
async function referencesOf(file) {
  const { data, info } = await pixelsOf(sharp(file, { autoOrient: true }));
  const scaled = (width, height) => sharp(data, { raw: info }).resize(width, height, { fit: 'fill' });

  // Where an odd number of pixels is cut away, the two windows beside the centre are equally right.
  const crops = (width, height) => {
    const scale = Math.max(width / info.width, height / info.height);
    const [wide, high] = [Math.round(info.width * scale), Math.round(info.height * scale)];
    return [Math.floor, Math.ceil].map((round) =>
      scaled(wide, high).extract({ left: round((wide - width) / 2), top: round((high - height) / 2), width, height }),
    );
  };

  const known = new Map();
  return async ({ width, height }, variant) => {
    const expected = variant.height ?? (info.height * width) / info.width;
    const key = `${width}×${height}`;
    if (width !== Math.min(variant.width, info.width) || Math.abs(height - expected) > 1)
      throw new Error(`A thumbnail of ${file} has the wrong size, ${key}`);
    if (!known.has(key)) {
      const images = variant.height ? crops(width, height) : [scaled(width, height)];
      known.set(key, await Promise.all(images.map((image) => image.raw().toBuffer())));
    }
    return known.get(key);
  };
}

/** Adds total `bytes` and mean `psnr` to each run, `{ output, formats }`. Throws if a thumbnail is missing or misshapen. */
export async function addFidelity(folder, runs) {
  const scores = new Map(runs.map((run) => [run, []]));
  await eachAtOnce(photosIn(folder), 2, async (photo) => {
    const referencesFor = await referencesOf(join(folder, photo));
    for (const run of runs)
      for (const variant of variantsIn(run.formats)) {
        const file = readFileSync(join(run.output, outputName(photo, variant)));
        const { data, info } = await pixelsOf(sharp(file));
        const fits = (await referencesFor(info, variant)).map((reference) => psnr(data, reference));
        scores.get(run).push({ bytes: file.length, psnr: Math.max(...fits) });
      }
  });
  for (const [run, all] of scores)
    Object.assign(run, { bytes: sum(all.map(({ bytes }) => bytes)), psnr: mean(all.map(({ psnr }) => psnr)) });
}
