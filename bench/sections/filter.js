import { createHmac, randomBytes } from 'node:crypto';
import { resizerFor } from '../product.js';
import { inTurns, millisecondsOf } from '../statistics.js';
import { whole } from '../wording.js';
import { filterArguments, photosIn, variantsIn } from '../workload.js';

export const title = 'The filter';

const calls = 200_000;

async function costOf(call) {
  let characters = 0;
  const milliseconds = await millisecondsOf(() => {
    for (let index = 0; index < calls; index++) characters += call(index).length;
  });
  return { nanoseconds: (milliseconds * 1e6) / calls, characters };
}

export async function measure({ rounds, folder, scratch }) {
  const resizer = resizerFor({ folder, output: scratch });
  const requests = photosIn(folder).flatMap((photo) =>
    variantsIn(['jpg']).map((variant) => filterArguments(photo, variant)),
  );
  const filter = (index) => {
    const [image, width, height, options] = requests[index % requests.length];
    // A template builds its options anew for each call.
    return resizer.url(image, width, height, { ...options });
  };
  await resizer.batch(() => requests.map((_, index) => filter(index)));
  await resizer.idle();

  const [key, message] = [randomBytes(32), randomBytes(100)];
  const { known, hmac } = await inTurns(rounds + 2, {
    known: () => resizer.batch(() => costOf(filter)),
    hmac: () => costOf(() => createHmac('sha256', key).update(message).digest('base64url')),
  });
  await resizer.close();
  return {
    results: [
      {
        name: 'A filter call for a known thumbnail',
        measured: known.nanoseconds / hmac.nanoseconds,
        unit: '× one HMAC-SHA256',
        atMost: 1,
        detail: `${whole(known.nanoseconds)} ns against ${whole(hmac.nanoseconds)} ns`,
      },
    ],
  };
}
