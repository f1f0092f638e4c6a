import { once } from 'node:events';
import { copyFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { RedisServer } from '../../scripts/services/redis.js';
import { newFolder, threads } from '../gallery-run.js';
import { nextMessage, runProgram, startProgram, stop } from '../processes.js';
import { photosWithWarmUp, startCommand } from '../servers.js';
import { inTurns, millisecondsOf } from '../statistics.js';
import { ms, whole } from '../wording.js';
import { photosIn } from '../workload.js';

export const title = 'Through Redis';

/** Of the gallery, for the pinned workers: with few photos, the last one would decide the time. */
const copies = 4;
const emptyJobs = 5000;
const listeners = 50;

/** One worker for each of `cores`; `undefined` leaves it unpinned. */
async function throughWorkers(redis, cores, { folder, scratch }) {
  await redis.flush();
  const output = newFolder(scratch);
  const env = { SMART_RESIZE_REDIS_URL: redis.url };
  const workers = await Promise.all(cores.map((core) => startCommand(['worker'], { folder, output, env, core })));
  const run = await runProgram('queued-gallery', { folder, output, redis: redis.url, workers: cores.length });
  await Promise.all(workers.map((worker) => worker.stop()));
  return run;
}

async function throughPlainSharp(cores, photos, { folder, scratch }) {
  const share = photos.length / cores.length;
  const started = await Promise.all(
    cores.map((core, index) => {
      const input = { folder, output: newFolder(scratch), photos: photos.slice(index * share, (index + 1) * share) };
      return startProgram('plain-sharp', input, { core });
    }),
  );
  const work = ({ child }) => (child.send('start'), nextMessage(child));
  const milliseconds = await millisecondsOf(() => Promise.all(started.map(work)));
  await Promise.all(started.map(({ child }) => stop(child)));
  return { milliseconds };
}

async function oneWorker(redis, { rounds, folder: given, scratch }) {
  const folder = await photosWithWarmUp(given, scratch);
  const { queued, inProcess } = await inTurns(rounds + 2, {
    queued: () => throughWorkers(redis, [undefined], { folder, scratch }),
    inProcess: () => runProgram('queued-gallery', { folder, output: newFolder(scratch) }, { env: threads }),
  });
  const result = {
    name: 'The gallery through Redis and one worker: time',
    measured: queued.milliseconds / inProcess.milliseconds,
    unit: '× in process',
    atMost: 1.15,
    detail: `${ms(queued.milliseconds)} against ${ms(inProcess.milliseconds)}`,
  };
  return { result, jobsPerSecond: (1000 * photosIn(given).length) / queued.milliseconds };
}

async function secondWorker(redis, { rounds, folder: given, scratch }) {
  const folder = await photosWithWarmUp(given, scratch);
  const photos = photosIn(given);
  for (let copy = 1; copy < copies; copy++)
    for (const photo of photosIn(given)) {
      photos.push(`copy-${copy}-${photo}`);
      copyFileSync(join(folder, photo), join(folder, photos.at(-1)));
    }
  const runs = await inTurns(rounds, {
    oneWorker: () => throughWorkers(redis, [0], { folder, scratch }),
    twoWorkers: () => throughWorkers(redis, [0, 1], { folder, scratch }),
    oneSharp: () => throughPlainSharp([0], photos, { folder, scratch }),
    twoSharps: () => throughPlainSharp([0, 1], photos, { folder, scratch }),
  });
  const ours = runs.oneWorker.milliseconds / runs.twoWorkers.milliseconds;
  const plain = runs.oneSharp.milliseconds / runs.twoSharps.milliseconds;
  return {
    name: 'A second worker on its own core: speed-up',
    measured: ours / plain,
    unit: '× that of a second sharp process',
    atLeast: 0.9,
    detail: `${ours.toFixed(2)} against ${plain.toFixed(2)}, on ${photos.length} photos`,
  };
}

/** Stands for one more node, to which Redis must send every outcome. */
async function listener({ port }, channel) {
  const socket = connect({ host: '127.0.0.1', port });
  socket.write(`SUBSCRIBE ${channel}\r\n`);
  await once(socket, 'data');
  return socket.resume();
}

async function costOfJobs(redis, extraNodes) {
  const cpuSeconds = async () =>
    [...(await redis.command('INFO', 'cpu')).matchAll(/^used_cpu_(?:sys|user):(\S+)/gm)].reduce(
      (total, [, seconds]) => total + Number(seconds),
      0,
    );
  await redis.flush();
  const { child: worker } = await startProgram('empty-jobs', { redis: redis.url });
  await runProgram('empty-jobs', { redis: redis.url, jobs: emptyJobs / 5 });
  const [channel] = await redis.command('PUBSUB', 'CHANNELS');
  const sockets = await Promise.all(Array.from({ length: extraNodes }, () => listener(redis, channel)));
  const before = await cpuSeconds();
  const { milliseconds } = await runProgram('empty-jobs', { redis: redis.url, jobs: emptyJobs });
  const secondsPerJob = ((await cpuSeconds()) - before) / emptyJobs;
  sockets.forEach((socket) => socket.destroy());
  await stop(worker);
  return { secondsPerJob, jobsPerSecond: (1000 * emptyJobs) / milliseconds };
}

async function capacity(redis, rounds, workerRate) {
  const { few, many } = await inTurns(rounds, {
    few: () => costOfJobs(redis, 0),
    many: () => costOfJobs(redis, listeners),
  });
  const perNode = Math.max(0, many.secondsPerJob - few.secondsPerJob) / listeners;
  let workers = 0;
  while ((workers + 1) * workerRate * (few.secondsPerJob + perNode * (workers + 1)) <= 1) workers++;
  const microseconds = (seconds) => `${(seconds * 1e6).toFixed(1)} µs`;
  return [
    {
      name: 'Empty jobs of four thumbnails, from one node to one worker',
      measured: few.jobsPerSecond,
      unit: 'a second',
      detail: 'Redis and both nodes share the cores',
    },
    {
      name: 'Worked out: the same for a Redis with a core to itself',
      measured: 1 / few.secondsPerJob,
      unit: 'a second',
      detail: `a job takes ${microseconds(few.secondsPerJob)} of Redis's CPU, and ${microseconds(perNode)} more for each node`,
    },
    {
      name: 'Worked out: workers that one Redis feeds',
      measured: workers,
      detail: `each finishing ${whole(workerRate)} jobs a second`,
    },
  ];
}

export async function measure(options) {
  const redis = await RedisServer.start();
  try {
    const { result, jobsPerSecond } = await oneWorker(redis, options);
    const second = await secondWorker(redis, options);
    return { results: [result, second, ...(await capacity(redis, options.rounds, jobsPerSecond))] };
  } finally {
    await redis.stop();
  }
}
