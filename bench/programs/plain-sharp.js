// Makes the gallery of the given photos with sharp alone, one decode each, when it is told to start.
import { once } from 'node:events';
import { join } from 'node:path';
import { sharp } from '../product-sharp.js';
import { eachAtOnce, outputName, quality, variantsIn } from '../workload.js';

const { folder, output, photos } = JSON.parse(process.argv[2]);
const variants = variantsIn(['jpg']);

async function make(photo) {
  const decoding = sharp(join(folder, photo), { autoOrient: true, ignoreIcc: true }).resize(variants[0].width);
  const { data, info: raw } = await decoding.raw().toBuffer({ resolveWithObject: true });
  for (const variant of variants)
    await sharp(data, { raw })
      .resize(variant.width, variant.height)
      .jpeg({ quality })
      .toFile(join(output, outputName(photo, variant)));
}

sharp.cache(false);
await make('warm-up.jpg');
process.send('ready');
await once(process, 'message');
await eachAtOnce(photos, 2, make);
process.send('done');
