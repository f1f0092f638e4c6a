import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createIPX, ipxFSStorage } from 'ipx';
import { eachAtOnce, ipxModifiers, outputName } from '../workload.js';

// By default ipx writes progressive JPEG, which takes longer, and does not turn photos upright. Here it does the same
// work as the others.
export const ipxFor = (folder) =>
  createIPX({
    storage: ipxFSStorage({ dir: folder }),
    sharpOptions: { jpegProgressive: false, autoOrient: true },
  });

export function prepare({ folder, output, concurrency }) {
  const ipx = ipxFor(folder);
  const makeOne = async (photo, variant) => {
    const { data } = await ipx(photo, ipxModifiers(variant)).process();
    await writeFile(join(output, outputName(photo, variant)), data);
  };
  return {
    make: (photos, variants) =>
      eachAtOnce(photos, concurrency, (photo) => Promise.all(variants.map((variant) => makeOne(photo, variant)))),
  };
}
