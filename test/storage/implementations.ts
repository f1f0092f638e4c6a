import { readFileSync, statSync } from 'node:fs';
import type { RequestListener } from 'node:http';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { DiskSource } from '../../src/storage/disk-source.js';
import { DiskStore } from '../../src/storage/disk-store.js';
import { HttpSource } from '../../src/storage/http-source.js';
import { S3Source } from '../../src/storage/s3-source.js';
import { S3Store } from '../../src/storage/s3-store.js';
import type { Source } from '../../src/storage/source.js';
import type { Store, StoreKey } from '../../src/storage/store.js';
import { defaultLimits, type Limits } from '../../src/thumbnail/limits.js';
import { temporaryFolder, writeFiles } from '../support/folders.js';
import { testBucket, testServer } from '../support/s3.js';

/** `put` goes behind the implementation's back. Its path starts one folder above the source, which is `inside`. */
type Put = (path: string, content: string | Uint8Array) => unknown;

export const silent = { debug() {}, info() {}, warn() {}, error() {} };

export function closing<T extends { close(): Promise<void> }>(storage: T): T {
  onTestFinished(() => storage.close());
  return storage;
}

export function keyOf(original: number, id = 0, formats: StoreKey['formats'] = ['jpg']): StoreKey {
  const digits = (number: number) => [...number.toString(16).padStart(32, '0')].reverse().join('');
  return { original: digits(original), id: digits(id), formats };
}

export interface ServerHabits {
  validator?: 'etag' | 'last-modified' | 'none';
  /** The status with which it refuses HEAD. */
  head?: number;
  chunked?: boolean;
}

/** Serves a folder as carelessly as any server might: it decodes the whole path, and follows `..` within the folder. */
export function serveFolder(folder: string, { validator = 'etag', head, chunked }: ServerHabits = {}): RequestListener {
  return (req, res) => {
    if (req.method === 'HEAD' && head) return res.writeHead(head).end();
    try {
      const path = join(folder, join('/', decodeURIComponent(req.url!.split('?')[0]!).replaceAll('\\', '/')));
      const data = readFileSync(path);
      if (validator === 'etag') res.setHeader('etag', `"${statSync(path).mtimeMs}-${data.length}"`);
      if (validator === 'last-modified') res.setHeader('last-modified', statSync(path).mtime.toUTCString());
      if (!chunked) res.setHeader('content-length', data.length);
      res.writeHead(200).end(data);
    } catch {
      res.writeHead(404).end('missing');
    }
  };
}

export function diskSource(versionBy: 'mtime' | 'content', limits?: Partial<Limits>) {
  const folder = temporaryFolder();
  const source = new DiskSource({ folder: join(folder, 'inside'), versionBy, limits: { ...defaultLimits, ...limits } });
  return { source, folder, put: ((path, content) => writeFiles(folder, { [path]: content })) as Put };
}

export async function s3Source(limits?: Partial<Limits>) {
  const bucket = await testBucket();
  const location = `${bucket.location}/inside`;
  return {
    ...bucket,
    source: closing(new S3Source({ location, s3: bucket.s3, limits: { ...defaultLimits, ...limits } })),
  };
}

export async function httpSource(habits?: ServerHabits, limits?: Partial<Limits>) {
  const folder = temporaryFolder();
  const server = await testServer(serveFolder(folder, habits));
  const source = new HttpSource({ base: `${server.origin}/inside`, limits: { ...defaultLimits, ...limits } });
  return { source, server, put: ((path, content) => writeFiles(folder, { [path]: content })) as Put };
}

type CreateSource = (limits?: Partial<Limits>) => Promise<{ source: Source; put: Put }>;

export const writableSources: Record<string, CreateSource> = {
  'a folder': async (limits) => diskSource('mtime', limits),
  'a folder, versioned by content': async (limits) => diskSource('content', limits),
  S3: s3Source,
};

export const sources: Record<string, CreateSource> = {
  ...writableSources,
  HTTP: (limits) => httpSource({}, limits),
  'HTTP with Last-Modified': (limits) => httpSource({ validator: 'last-modified' }, limits),
  'HTTP with no validator or length': (limits) => httpSource({ validator: 'none', chunked: true }, limits),
  'HTTP that answers HEAD with 405': (limits) => httpSource({ head: 405 }, limits),
  'HTTP that answers HEAD with 404': (limits) => httpSource({ head: 404, validator: 'none' }, limits),
};

/** `open` gives another instance on the same place, and `put`'s path starts at the store's top. */
export const stores: Record<string, () => Promise<{ open(): Store; put: Put }>> = {
  'a folder': async () => {
    const folder = temporaryFolder();
    return {
      open: () => closing(new DiskStore({ folder, maxBytes: 1e9, logger: silent })),
      put: (path, content) => writeFiles(folder, { [path]: content }),
    };
  },
  S3: async () => {
    const { location, s3, put } = await testBucket();
    return {
      open: () => closing(new S3Store({ location: `${location}/thumbnails/`, s3 })),
      put: (path, content) => put(`thumbnails/${path}`, content),
    };
  },
};
