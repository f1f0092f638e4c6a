import { clientOf } from '../client.js';
import { newFolder } from '../gallery-run.js';
import { probeDuring } from '../probes.js';
import { photosWithWarmUp, startServe } from '../servers.js';
import { inTurns, percentile } from '../statistics.js';
import { megabytes, ms, whole } from '../wording.js';
import { eachAtOnce, photosIn } from '../workload.js';

export const title = 'Overload';

const burstSize = 500;
const floodSize = 100_000;

async function burst(settings, photos) {
  const server = await startServe(settings);
  const client = clientOf(server, burstSize);
  const stored = server.urlOf('/warm-up.jpg', 200);
  await client.load(stored);

  const urls = Array.from({ length: burstSize }, (_, n) => server.urlOf(`/${photos[n % photos.length]}`, 400 + n));
  const askAll = () => Promise.all(urls.map((url) => client.ask(url).catch(() => ({ status: 0 }))));
  const targets = [stored, '/healthz'].map((path) => [server, path]);
  const { result: answers, times } = await probeDuring(askAll, targets, 25);
  const pictures = answers.filter(({ status, headers }) => status === 200 && headers['content-type'] === 'image/jpeg');
  const refusals = answers.filter(({ status, headers }) => status === 503 && headers['retry-after']);
  const peakMegabytes = server.peakMegabytes();
  client.close();
  await server.stop();
  return {
    peakMegabytes,
    pictures: pictures.length,
    refusals: refusals.length,
    others: burstSize - pictures.length - refusals.length,
    slowestRefusal: Math.max(0, ...refusals.map(({ milliseconds }) => milliseconds)),
    stored: percentile(times[0], 0.99),
    health: percentile(times[1], 0.99),
  };
}

/** Distinct URLs, every other one forged; the rest are signed, for originals that do not exist. */
async function flood(settings) {
  const server = await startServe(settings);
  const client = clientOf(server, 16);
  const genuine = server.urlOf('/warm-up.jpg', 200);
  const send = async (number) => {
    const isForged = number % 2 === 0;
    const url = isForged ? genuine.replace('warm-up', `forged-${number}`) : server.urlOf(`/missing-${number}.jpg`, 200);
    const { status } = await client.ask(url);
    if (status !== (isForged ? 403 : 404)) throw new Error(`${url} gave ${status}`);
  };
  const peaks = [];
  for (const half of [0, 1]) {
    await eachAtOnce(
      Array.from({ length: floodSize / 2 }, (_, n) => (half * floodSize) / 2 + n),
      16,
      send,
    );
    peaks.push(server.peakMegabytes());
  }
  client.close();
  await server.stop();
  return peaks;
}

export async function measure({ rounds, folder: given, scratch }) {
  const folder = await photosWithWarmUp(given, scratch);
  const bursts = [];
  const { run } = await inTurns(rounds, {
    run: async (round) => (bursts[round] = await burst({ folder, output: newFolder(scratch) }, photosIn(given))),
  });
  const [halfWay, end] = await flood({ folder, output: newFolder(scratch) });

  const name = `${burstSize} cold requests at once`;
  return {
    results: [
      { name: `${name}: peak memory`, measured: run.peakMegabytes, unit: 'MB', atMost: 1000 },
      {
        name: `${name}: neither a picture nor a 503 with Retry-After`,
        measured: Math.max(...bursts.map(({ others }) => others)),
        unit: 'in the worst round',
        atMost: 0,
        detail: `${run.pictures} pictures, ${run.refusals} refusals`,
      },
      { name: `${name}: the slowest 503`, measured: run.slowestRefusal, unit: 'ms', atMost: 2000 },
      {
        name: `${name}: p99 of stored thumbnails and health checks`,
        measured: Math.max(run.stored, run.health),
        unit: 'ms',
        atMost: 1000,
        detail: `stored ${ms(run.stored)}, health ${ms(run.health)}`,
      },
      {
        name: `A flood of ${whole(floodSize)} distinct URLs: peak memory`,
        measured: end / halfWay,
        unit: '× that half-way',
        atMost: 1.25,
        detail: `${megabytes(end)} against ${megabytes(halfWay)}; one round`,
      },
    ],
  };
}
