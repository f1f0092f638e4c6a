import FindMyWay from 'find-my-way';
import { Router } from '../../dist/router/index.js';
import { median } from '../statistics.js';

export const title = 'The router';

const lookupsPerRound = 200_000;
const shapes = [
  (n) => [`/section${n}/about`, () => `/section${n}/about`],
  (n) => [`/section${n}/:slug`, (value) => `/section${n}/photo-${value}`],
  (n) => [`/api/group${n}/:id/items/:item`, (value) => `/api/group${n}/${value}/items/${value % 97}`],
  (n) => [`/archive/part${n}/:year/:month?`, (value) => `/archive/part${n}/${value}/05`],
  (n) => [`/files${n}/:path*`, (value) => `/files${n}/2024/${value}/a.jpg`],
];

function makeRoutes(count) {
  return Array.from({ length: count }, (_, n) => shapes[n % shapes.length](n));
}

function ours(routes) {
  const router = new Router();
  routes.forEach(([pattern], n) => router.add(`route${n}`, pattern));
  return (url) => router.match(url);
}

function theirs(routes) {
  const router = FindMyWay();
  for (const [pattern] of routes) router.on('GET', pattern.replace(':path*', '*'), () => {});
  return (url) => router.find('GET', url);
}

/** Nanoseconds a look-up. Each URL is a new string, as it is in a request, so no hash is known beforehand. */
function time(find, urlAt) {
  let elapsed = 0;
  for (let done = 0; done < lookupsPerRound; done += 1000) {
    const urls = Array.from({ length: 1000 }, (_, at) => Buffer.from(urlAt(done + at)).toString('latin1'));
    const start = performance.now();
    for (const url of urls) if (find(url) === null) throw new Error(`No route for ${url}`);
    elapsed += performance.now() - start;
  }
  return (elapsed * 1e6) / lookupsPerRound;
}

export async function measure({ rounds }) {
  const [few, many] = [makeRoutes(100), makeRoutes(1000)];
  let serial = 0;
  const repeated = (at) => many[(at * 7) % 1000][1]((at * 7) % 1000);
  // A flood: no URL comes twice, so the cache is full and every look-up misses. That leaves out the static routes.
  const distinct = (routes) => {
    const variable = routes.filter(([pattern]) => pattern.includes(':'));
    return (at) => variable[(at * 7) % variable.length][1](serial++);
  };
  const contestants = {
    cached: [ours(many), repeated],
    peerRepeated: [theirs(many), repeated],
    uncached: [ours(many), distinct(many)],
    peerDistinct: [theirs(many), distinct(many)],
    uncachedFew: [ours(few), distinct(few)],
  };
  const round = () => Object.fromEntries(Object.entries(contestants).map(([name, run]) => [name, time(...run)]));
  round();
  const measured = Array.from({ length: rounds }, round);

  const typical = (name) => median(measured.map((times) => times[name]));
  const ratio = (name, other) => ({
    measured: median(measured.map((times) => times[name] / times[other])),
    detail: `${typical(name).toFixed(0)} ns against ${typical(other).toFixed(0)} ns`,
  });
  return {
    results: [
      { name: '1,000 routes, cached', unit: "× find-my-way's time", atMost: 1, ...ratio('cached', 'peerRepeated') },
      { name: '1,000 routes, uncached', unit: "× find-my-way's time", atMost: 3, ...ratio('uncached', 'peerDistinct') },
      { name: '1,000 routes against 100', unit: '× the time', atMost: 2, ...ratio('uncached', 'uncachedFew') },
    ],
  };
}
