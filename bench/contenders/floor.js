import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { sharp } from '../product-sharp.js';
import { eachAtOnce } from '../workload.js';

/** Decodes each photo to the largest width, with no colour conversion and no output. */
export function prepare({ folder, concurrency }) {
  sharp.cache(false);
  return {
    make: (photos, [{ width }]) =>
      eachAtOnce(photos, concurrency, async (photo) => {
        const data = await readFile(join(folder, photo));
        await sharp(data, { ignoreIcc: true, autoOrient: true }).resize(width).raw().toBuffer();
      }),
  };
}
