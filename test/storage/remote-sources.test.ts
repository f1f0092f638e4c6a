import { gzipSync } from 'node:zlib';
import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { HttpSource, isUnderBase } from '../../src/storage/http-source.js';
import { S3Source } from '../../src/storage/s3-source.js';
import { S3Store } from '../../src/storage/s3-store.js';
import { defaultLimits, type Limits } from '../../src/thumbnail/limits.js';
import { testBucket, testServer } from '../support/s3.js';
import { closing, httpSource, keyOf, s3Source } from './implementations.js';

const failed = (message: string) => ({ code: 'storage_failed', message: expect.stringContaining(message) });

describe.each([
  ['S3', s3Source],
  ['HTTP', (limits?: Partial<Limits>) => httpSource({}, limits)],
])('an outage of %s', (_, create) => {
  test.each([403, 500, 503])('is no missing file when it answers %i', async (status) => {
    const { source, server } = await create();
    server.intercept = (_, res) => res.writeHead(status).end();
    await expect(source.stat('a.jpg')).rejects.toMatchObject(failed(`status ${status}`));
    await expect(source.read('a.jpg')).rejects.toMatchObject(failed(`status ${status}`));
  });

  test('is no missing file when connections are refused', async () => {
    const { source, server } = await create();
    server.stop();
    await expect(source.stat('a.jpg')).rejects.toMatchObject(failed('refused'));
    await expect(source.read('a.jpg')).rejects.toMatchObject(failed('refused'));
  });

  test('gives no part of a body that breaks off', async () => {
    const { source, server } = await create();
    server.intercept = (_, res) => res.writeHead(200, { 'content-length': 100 }).write('half', () => res.destroy());
    await expect(source.read('a.jpg')).rejects.toMatchObject(failed('connection broke'));
  });

  test('times out and hangs up, before the headers or amid the body', async () => {
    const { source, server } = await create({ fetchTimeout: 300 });
    let open = 0;
    server.intercept = (req, res) => {
      open++;
      res.on('close', () => open--);
      if (req.method === 'GET') res.writeHead(200).write('slow');
    };
    await expect(source.stat('a.jpg')).rejects.toMatchObject({ code: 'timed_out' });
    await expect(source.read('a.jpg')).rejects.toMatchObject({ code: 'timed_out' });
    await expect.poll(() => open).toBe(0);
  });

  test.each([{}, { 'content-length': 1e9 }])('hangs up on a body that is too large, with %o', async (headers) => {
    const { source, server } = await create({ maxSourceBytes: 1000 });
    let isClosed = false;
    server.intercept = (_, res) =>
      res
        .on('close', () => (isClosed = true))
        .writeHead(200, headers)
        .write('x'.repeat(2000));
    await expect(source.read('a.jpg')).rejects.toMatchObject({ code: 'source_too_large' });
    await expect.poll(() => isClosed).toBe(true);
  });
});

describe('HTTP', () => {
  test('notices a change of the same size without any validator', async () => {
    const { source, put } = await httpSource({ validator: 'none' });
    put('inside/a.jpg', 'one');
    const before = await source.stat('a.jpg');
    put('inside/a.jpg', 'two');
    expect(await source.stat('a.jpg')).not.toEqual(before);
  });

  test('learns a version without downloading where it can', async () => {
    const { source, server, put } = await httpSource();
    put('inside/a.jpg', 'one');
    await source.stat('a.jpg');
    expect(server.requests).toEqual(['HEAD /inside/a.jpg']);
  });

  test('follows as many redirects as the limit allows', async () => {
    const { source, server, put } = await httpSource();
    put('inside/0', 'arrived');
    server.intercept = (req, res, pass) => {
      const left = Number(req.url!.at(-1));
      return left === 0 ? pass() : res.writeHead(302, { location: String(left - 1) }).end();
    };
    expect((await source.read('3'))?.data.toString()).toBe('arrived');
    await expect(source.read('4')).rejects.toMatchObject(failed('more than 3 times'));
  });

  test('follows no redirect out of its base', async () => {
    const { source, server } = await httpSource();
    const other = await testServer((_, res) => res.end('secret'));
    for (const location of [`${other.origin}/inside/a.jpg`, '/secret', '/inside-too/a.jpg', '..%2fsecret']) {
      server.intercept = (_, res) => res.writeHead(307, { location }).end();
      await expect(source.stat('a.jpg')).rejects.toMatchObject(failed('outside'));
      await expect(source.read('a.jpg')).rejects.toMatchObject(failed('outside'));
    }
    expect(other.requests).toEqual([]);
    expect(new Set(server.requests)).toEqual(new Set(['HEAD /inside/a.jpg', 'GET /inside/a.jpg']));
  });

  test.each([
    ['https://EXAMPLE.com:443/photos/a/b.jpg?x', true],
    ['https://example.com/photos/a..b/..c', true],
    ['http://example.com/photos/a.jpg', false],
    ['https://example.com:8443/photos/a.jpg', false],
    ['https://example.com.example.org/photos/a.jpg', false],
    ['https://example.com@example.org/photos/a.jpg', false],
    ['https://example.com/photos/%2e%2e/a.jpg', false],
    ['https://example.com/photos/..%5ca%ff.jpg', false],
    ['https://example.com/photos/..;/a.jpg', false],
  ])('%s is under https://example.com/photos/: %s', (url, expected) => {
    expect(isUnderBase(new URL(url), new URL('https://example.com/photos/'))).toBe(expected);
  });

  test('holds the size limit against a compressed body', async () => {
    const { source, server } = await httpSource({}, { maxSourceBytes: 100_000 });
    server.intercept = (_, res) => res.setHeader('content-encoding', 'gzip').end(gzipSync(Buffer.alloc(1e7)));
    await expect(source.read('a.jpg')).rejects.toMatchObject({ code: 'source_too_large' });
  });

  test("sends the base's password and query string", async () => {
    const server = await testServer((req, res) => res.end(`${req.url} ${atob(req.headers.authorization!.slice(6))}`));
    const base = `${server.origin.replace('//', '//ann:p%40ss@')}/photos?token=1`;
    const original = await new HttpSource({ base, limits: defaultLimits }).read('a b.jpg');
    expect(original?.data.toString()).toBe('/photos/a%20b.jpg?token=1 ann:p@ss');
  });
});

describe('S3', () => {
  const output = { data: Buffer.from('pixels'), format: 'jpg' as const };

  test('takes a missing bucket for an outage', async () => {
    const { s3 } = await testBucket();
    const source = closing(new S3Source({ location: 's3://no-such-bucket', s3, limits: defaultLimits }));
    const store = closing(new S3Store({ location: 's3://no-such-bucket', s3 }));
    await expect(source.stat('a.jpg')).rejects.toMatchObject(failed('bucket does not exist'));
    await expect(source.read('a.jpg')).rejects.toMatchObject(failed('NoSuchBucket'));
    await expect(store.has(keyOf(1))).rejects.toMatchObject(failed('bucket does not exist'));
    await expect(store.check()).rejects.toMatchObject(failed('NoSuchBucket'));
  });

  test('lists and purges past the first page', async () => {
    const { source, location, s3, server, put, keys } = await s3Source();
    const store = closing(new S3Store({ location, s3 }));
    for (let id = 0; id < 7; id++) await Promise.all([put(`inside/${id}.jpg`, 'a'), store.put(keyOf(1, id), output)]);
    server.intercept = (req, _, pass) => {
      req.url = req.url!.replace('list-type=2', 'list-type=2&max-keys=3');
      pass();
    };
    expect(await source.files.list('')).toHaveLength(7);
    expect(await store.purge(keyOf(1).original)).toBe(7);
    expect(await keys()).toHaveLength(7);
    expect(server.requests.filter((request) => request.includes('continuation-token'))).toHaveLength(4);
  });

  test('drops the parts of a failed upload', async () => {
    const { source, server } = await s3Source();
    const body = Readable.from([Buffer.alloc(11 * 1024 ** 2), Buffer.alloc(1)]);
    server.intercept = (req, res, pass) => (req.url!.includes('partNumber=2') ? res.writeHead(400).end() : pass());
    await expect(source.files.write('a.jpg', body)).rejects.toMatchObject(failed('status 400'));
    expect(server.requests.at(-1)).toMatch(/^DELETE .*uploadId=/);
    expect(body.destroyed).toBe(true);
  });

  test('keeps the first write where the service takes conditions, and still replaces an empty one', async () => {
    const { location, s3, server } = await testBucket();
    const store = closing(new S3Store({ location, s3 }));
    await store.put(keyOf(1), output);
    await store.put(keyOf(2), { ...output, data: Buffer.alloc(0) });
    server.intercept = (req, res, pass) => (req.headers['if-none-match'] ? res.writeHead(412).end() : pass());
    await store.put(keyOf(1), { ...output, data: Buffer.from('later') });
    await store.put(keyOf(2), output);
    expect([await store.get(keyOf(1)), await store.get(keyOf(2))]).toEqual([output, output]);
  });

  test('stores on a service that refuses conditions', async () => {
    const { location, s3, server } = await testBucket();
    const store = closing(new S3Store({ location, s3 }));
    server.intercept = (req, res, pass) => (req.headers['if-none-match'] ? res.writeHead(501).end() : pass());
    await store.put(keyOf(1), output);
    expect(await store.get(keyOf(1))).toEqual(output);
  });

  test('reports a frozen store as an outage', async () => {
    const { location, s3, server } = await testBucket();
    server.intercept = () => {};
    const store = closing(new S3Store({ location, s3, limits: { fetchTimeout: 100 } }));
    await expect(store.get(keyOf(1))).rejects.toMatchObject(failed('within 100 ms'));
  });
});
