import { join } from 'node:path';
import eleventyImage from '@11ty/eleventy-img';
import { eachAtOnce, outputName, quality } from '../workload.js';

export function prepare({ folder, output, concurrency }) {
  const makeAll = (photo, variants) => {
    const shared = {
      outputDir: output,
      formats: [...new Set(variants.map(({ format }) => format))],
      sharpJpegOptions: { quality },
      sharpWebpOptions: { quality },
      filenameFormat: (_id, _source, width, format) =>
        outputName(photo, { width, format: format.replace('jpeg', 'jpg') }),
    };
    const widths = [...new Set(variants.filter(({ height }) => !height).map(({ width }) => width))];
    const crop = variants.find(({ height }) => height);
    const calls = [{ widths }, { widths: [crop.width], transform: (image) => image.resize(crop.width, crop.height) }];
    return Promise.all(calls.map((options) => eleventyImage(join(folder, photo), { ...shared, ...options })));
  };
  return { make: (photos, variants) => eachAtOnce(photos, concurrency, (photo) => makeAll(photo, variants)) };
}
