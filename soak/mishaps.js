import { rmSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { drawOriginal, maxEdition } from './pictures.js';

/** Each group goes on beside the others, so that mishaps overlap. */
export function mishapsOf({ deployment, redis, workers, judge, photos }) {
  const endWorker = (signal) => async (random) => {
    const index = random.below(workers.length);
    const code = await workers[index].end(signal);
    // Null means that the signal ended it, and so that it had not crashed before.
    if (code !== (signal === 'SIGKILL' ? null : 0))
      throw new Error(`A worker exited with ${code} after ${signal}:\n${workers[index].output.slice(-2000)}`);
    workers[index] = await deployment.start('worker');
  };

  return [
    { longestPause: 3000, mishaps: { 'worker killed': endWorker('SIGKILL'), 'worker stopped': endWorker('SIGTERM') } },
    {
      longestPause: 8000,
      mishaps: {
        async 'Redis restarted'(random) {
          await redis.kill();
          await sleep(random.below(2000));
          await redis.start();
        },
        async 'Redis frozen'(random) {
          redis.freeze();
          await sleep(random.below(5000));
          redis.thaw();
        },
        'Redis flushed': () => redis.flush(),
      },
    },
    {
      longestPause: 1500,
      mishaps: {
        async 'original replaced'(random) {
          const photo = random.below(photos);
          const edition = judge.editionAt(photo, Infinity) + 1;
          if (edition > maxEdition) return;
          deployment.replacePhoto(photo, await drawOriginal(photo, edition));
          judge.noteReplacement(photo);
        },
      },
    },
    {
      longestPause: 2000,
      mishaps: {
        'thumbnails deleted'(random) {
          for (const path of someThumbnails(deployment, random)) rmSync(path, { force: true });
        },
        'thumbnails emptied'(random) {
          for (const path of someThumbnails(deployment, random)) {
            // Removed first, since no failure cuts a file short under a reader.
            rmSync(path, { force: true });
            writeFileSync(path, '', { flag: 'a' });
          }
        },
        'store emptied': () => deployment.emptyStore(),
      },
    },
  ];
}

function someThumbnails(deployment, random) {
  const paths = deployment.storedThumbnails();
  return Array.from({ length: 20 }, () => random.pick(paths)).filter(Boolean);
}
