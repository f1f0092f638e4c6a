import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { temporaryFolder, writeFiles } from '../support/folders.js';
import { blue, expectColor, factsOf, jpeg, red } from '../support/images.js';
import { servedResizer, storedThumbnails } from '../support/resizer.js';
import { testBucket, testServer } from '../support/s3.js';
import { serveFolder } from './implementations.js';

async function onS3() {
  const { location, s3, server, put } = await testBucket();
  return { location: `${location}/up`, s3, server, put: (name: string, data: Buffer) => put(`up/${name}`, data) };
}

async function onHttp() {
  const folder = temporaryFolder();
  const server = await testServer(serveFolder(folder));
  const put = (name: string, data: Buffer) => writeFiles(folder, { [`up/${name}`]: data });
  return { location: `${server.origin}/up`, s3: {}, server, put };
}

describe.each([
  ['S3', onS3],
  ['HTTP', onHttp],
])('a source on %s', (_, createRemote) => {
  async function open(settings = {}) {
    const { location, s3, ...remote } = await createRemote();
    await remote.put('a.jpg', await jpeg(red));
    const sources = { uploads: location, press: { location, alias: 'public/press' } };
    return { ...remote, ...(await servedResizer({}, { sources, s3, ...settings })) };
  }
  const upload = '/storage/app/uploads/a.jpg';

  test('is reached by the paths that its folder had', async () => {
    const { resizer, get, put } = await open();
    const name = 'été #1 100%20+?.jpg';
    await put(name, await jpeg(blue));
    for (const path of [`/storage/app/uploads/${name}`, `/public/press/${name}`]) {
      const { body } = await get(resizer.url(path, 60));
      expect(await factsOf(body)).toEqual({ width: 60, height: 40, format: 'jpeg' });
      await expectColor(body, blue);
    }
  });

  test('is not called by a render, nor waited for', async () => {
    const { resizer, server } = await open({ limits: { fetchTimeout: 600_000 } });
    const held: (() => void)[] = [];
    server.intercept = (_req, _res, pass) => held.push(pass);
    await resizer.batch(() => {
      for (const width of [60, 120]) resizer.url(upload, width);
      expect(resizer.picture(upload, { widths: [100, 200], alt: '' })).toContain('<img');
      expect(server.requests).toEqual([]);
    });
    await expect.poll(() => held.length).toBeGreaterThan(0);
    server.intercept = undefined;
    for (const pass of held) pass();
    await resizer.idle();
    expect(resizer.stats()).toMatchObject({ decoded: 1, failed: 0 });
    expect(server.requests.filter((request) => request.startsWith('GET'))).toHaveLength(1);
  });

  test('answers 502 in an outage and 404 for a missing file, and remembers neither', async () => {
    const { resizer, get, server, put } = await open({ useQueue: false });
    const answerTo = async (path: string) => {
      const reply = await get(resizer.url(path, 60));
      return reply.status === 200 ? [200] : [reply.status, reply.json().code, reply.headers['cache-control']];
    };
    const late = '/storage/app/uploads/late.jpg';
    server.intercept = (_, res) => res.writeHead(500).end();
    for (const path of [upload, late]) expect(await answerTo(path)).toEqual([502, 'storage_failed', 'no-store']);
    server.intercept = undefined;
    expect(await answerTo(late)).toEqual([404, 'source_not_found', 'no-store']);
    await put('late.jpg', await jpeg(blue));
    for (const path of [upload, late]) expect(await answerTo(path)).toEqual([200]);
  });

  test('answers 504 when it is frozen', async () => {
    const { resizer, get, server } = await open({ useQueue: false, limits: { fetchTimeout: 200 } });
    server.intercept = () => {};
    expect((await get(resizer.url(upload, 60))).status).toBe(504);
  });

  test('shows a replaced original under the same URL once its short max-age has passed', async () => {
    const { resizer, get, put } = await open({ unversionedMaxAge: 1 });
    const url = resizer.url(upload, 60);
    const before = await get(url);
    expect(before.headers['cache-control']).toMatch(/max-age=1$/);
    await put('a.jpg', await jpeg(blue));
    await expect.poll(async () => (await get(url)).headers.etag).not.toBe(before.headers.etag);
    await expectColor((await get(url)).body, blue);
  });

  test("takes an attachment's version on trust, and serves its thumbnail through an outage", async () => {
    const { resizer, get, server } = await open({ limits: { maxMemoryCacheBytes: 1 } });
    const url = resizer.url({ source: 'uploads', path: 'a.jpg', version: 'first' }, 60);
    await resizer.idle();
    server.stop();
    const reply = await get(url);
    expect(reply.headers['cache-control']).toContain('immutable');
    await expectColor(reply.body, red);
  });
});

test("resizes a URL under an HTTP source's base, keeps the base's secrets, and leaves other URLs alone", async () => {
  const { location, server, put } = await onHttp();
  await put('a b.jpg', await jpeg(red));
  const press = `${location.replace('//', '//ann:hunter2@')}?token=hunter2`;
  const { resizer, get, log } = await servedResizer({}, { sources: { press } });
  const url = resizer.url(`${location}/a%20b.jpg`, 60);
  await expectColor((await get(url)).body, red);

  for (const other of [`${location}-too/a.jpg`, `${location}/../a.jpg`]) expect(resizer.url(other, 60)).toBe(other);
  expect((await get(resizer.url(`${location}/..%2fa.jpg`, 60))).status).toBe(404);
  expect(server.requests.filter((request) => !request.includes(' /up/a%20b.jpg?'))).toEqual([]);

  server.stop();
  const failure = await get(resizer.url(`${location}/b.jpg`, 60));
  expect(failure.status).toBe(502);
  expect(url + failure.body + JSON.stringify(log)).not.toContain('hunter2');
});

describe('a store on S3', () => {
  async function twoNodes() {
    const bucket = await testBucket();
    const root = temporaryFolder({ 'media/a.jpg': await jpeg(red) });
    const open = () => servedResizer({}, { root, store: `${bucket.location}/thumbnails`, s3: bucket.s3 });
    return { bucket, root, first: await open(), second: await open() };
  }

  test('is shared between nodes, and purged', async () => {
    const { bucket, root, first, second } = await twoNodes();
    const url = first.resizer.url('a.jpg', 60, 60, { extension: 'webp' });
    expect(bucket.server.requests).toEqual([]);
    await first.resizer.idle();
    expect((await bucket.keys()).filter((key) => /^thumbnails\/.*\.webp$/.test(key))).toHaveLength(1);
    expect(storedThumbnails(root)).toEqual([]);

    await expectColor((await second.get(url)).body, red);
    expect(second.resizer.stats()).toMatchObject({ generated: 0, storeHits: 1 });
    await second.resizer.purge('a.jpg');
    expect(await bucket.keys()).toEqual([]);
  });

  test('costs no image when it is down, and the log says why', async () => {
    const { bucket, first } = await twoNodes();
    bucket.server.stop();
    await expectColor((await first.get(first.resizer.url('a.jpg', 60))).body, red);
    expect(first.log.map(({ err }) => err?.message)).toContainEqual(expect.stringContaining('refused'));
  });
});

test('gives nodes with their own copies the same immutable URLs under versionBy: content', async () => {
  const open = async (versionBy: 'mtime' | 'content', copiedAt: number) => {
    const node = await servedResizer(
      { 'media/a.jpg': await jpeg(red) },
      { sources: { media: { location: 'media', versionBy } } },
    );
    utimesSync(join(node.root, 'media/a.jpg'), copiedAt, copiedAt);
    return { ...node, url: node.resizer.url('a.jpg', 60) };
  };
  expect((await open('mtime', 1000)).url).not.toBe((await open('mtime', 2000)).url);
  const [first, second] = [await open('content', 1000), await open('content', 2000)];
  expect(second.url).toBe(first.url);
  expect((await second.get(first.url)).headers['cache-control']).toContain('immutable');

  writeFiles(first.root, { 'media/a.jpg': await jpeg(blue) });
  await expect.poll(() => first.resizer.url('a.jpg', 60)).not.toBe(first.url);
});
