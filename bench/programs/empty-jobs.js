// A node on the real queue whose jobs need no pixels. With `jobs` it queues that many and waits; without, it works.
import { pino } from 'pino';
import { connectToRedis } from '../../dist/queue/redis/index.js';
import { thumbnailRef } from '../../dist/thumbnail/reference.js';
import { millisecondsOf } from '../statistics.js';
import { sizes } from '../workload.js';

const { redis, jobs } = JSON.parse(process.argv[2]);
const jobsInBatch = 50;
let made = 0;

const { queue } = connectToRedis(
  redis,
  { redisPrefix: 'bench', defaultPriority: 'default' },
  {
    levels: { default: { queue: null } },
    maxThumbnails: Infinity,
    logger: pino({ level: 'error' }),
    onSettled: (_, outcome) => void (made += Number('made' in outcome)),
  },
  () => undefined,
);

function jobOf(number) {
  const original = { source: 'media', path: `albums/${process.pid}/photo-${number}.jpg`, version: '0k3j9x1a2b' };
  return { original, level: 'default', thumbnails: sizes.map(({ width }) => thumbnailRef(original, `${width}x0`)) };
}

if (jobs) {
  const milliseconds = await millisecondsOf(async () => {
    for (let first = 0; first < jobs; first += jobsInBatch)
      await queue.add(Array.from({ length: jobsInBatch }, (_, index) => jobOf(first + index)));
    await queue.idle();
  });
  if (made !== jobs * sizes.length) throw new Error(`Only ${made} thumbnails were reported`);
  process.send({ milliseconds });
} else {
  const reportAll = async ({ thumbnails }, run) =>
    thumbnails.forEach((thumbnail) => run.report(thumbnail, { made: thumbnail, isStored: true }));
  queue.work(reportAll, { concurrency: 16 });
  process.send('working');
}
