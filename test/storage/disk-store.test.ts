import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { DiskStore } from '../../src/storage/disk-store.js';
import { storedPath } from '../../src/storage/store-layout.js';
import { filesUnder, projectRoot, temporaryFolder, writeFiles } from '../support/folders.js';
import { closing, keyOf, silent } from './implementations.js';

const open = (folder: string, maxBytes = 1e9) => closing(new DiskStore({ folder, maxBytes, logger: silent }));
const jpg = (size: number, fill = 1) => ({ data: Buffer.alloc(size, fill), format: 'jpg' as const });
const pathOf = (folder: string, number: number) => join(folder, 'v1', storedPath(keyOf(number), 'jpg'));
const range = (length: number, from = 0) => Array.from({ length }, (_, index) => from + index);

function bytesIn(folder: string): number {
  return filesUnder(folder)
    .map((name) => statSync(join(folder, name), { throwIfNoEntry: false }))
    .reduce((sum, stats) => sum + (stats?.isFile() ? stats.size : 0), 0);
}

/** Thumbnails of 10 kB, the first used longest ago. */
async function fill(store: DiskStore, folder: string, count: number) {
  for (const number of range(count)) {
    await store.put(keyOf(number), jpg(10_000));
    const usedAt = Date.now() / 1000 - (count - number) * 60;
    utimesSync(pathOf(folder, number), usedAt, usedAt);
  }
}

function runOnStore(folder: string, maxBytes: number, script: string, shellLimit = ':') {
  const program = `
    import { DiskStore } from '${pathToFileURL(join(projectRoot, 'dist/storage/disk-store.js'))}';
    const store = new DiskStore({ folder: process.argv[1], maxBytes: ${maxBytes}, logger: console });
    const key = () => ({ original: crypto.randomUUID().replaceAll('-', ''), id: '0'.repeat(32), formats: ['jpg'] });
    const put = (size) => store.put(key(), { data: Buffer.alloc(size), format: 'jpg' });
    ${script}
    await store.close();`;
  const node = [process.execPath, '--input-type=module', '-e', program, folder];
  return promisify(execFile)('sh', ['-c', `${shellLimit}; exec "$@"`, 'sh', ...node]);
}

test('creates nothing until something is stored', async () => {
  const folder = join(temporaryFolder(), 'store');
  const store = open(folder);
  await Promise.all([store.get(keyOf(1)), store.has(keyOf(1)), store.purge(keyOf(1).original)]);
  expect(existsSync(folder)).toBe(false);
});

test('keeps the first of two writes', async () => {
  const store = open(temporaryFolder());
  await store.put(keyOf(1), jpg(10, 1));
  await store.put(keyOf(1), jpg(10, 2));
  expect(await store.get(keyOf(1))).toEqual(jpg(10, 1));
});

test('leaves the modification time alone when a thumbnail is used', async () => {
  const folder = temporaryFolder();
  const store = open(folder);
  await store.put(keyOf(1), jpg(10));
  const { mtimeMs } = statSync(pathOf(folder, 1));
  for (let use = 0; use < 20; use++) await Promise.all([store.get(keyOf(1)), store.has(keyOf(1))]);
  expect(statSync(pathOf(folder, 1)).mtimeMs).toBe(mtimeMs);
});

test('drops what was used longest ago, whichever instance used it', async () => {
  const folder = temporaryFolder();
  const [writer, reader] = [open(folder, 200_000), open(folder, 200_000)];
  await fill(writer, folder, 18);
  await reader.get(keyOf(0));
  await reader.has(keyOf(2));
  await writer.put(keyOf(18), jpg(25_000));
  expect(range(19).filter((number) => !existsSync(pathOf(folder, number)))).toEqual([1, 3, 4, 5]);
});

test('is under its limit after every write', async () => {
  const folder = temporaryFolder();
  const store = open(folder, 100_000);
  for (const number of range(100)) {
    await store.put(keyOf(number % 4, number), jpg(500 + ((number * 7919) % 20_000)));
    expect(bytesIn(folder)).toBeLessThanOrEqual(100_000);
  }
  expect(bytesIn(folder)).toBeGreaterThan(50_000);
});

test('stays under its limit when processes that each write less than it share the folder', async () => {
  const folder = temporaryFolder();
  const script = 'for (let n = 0; n < 180; n++) await put(5000);';
  const outputs = await Promise.all(range(3).map(() => runOnStore(folder, 1_000_000, script)));
  expect(outputs.map(({ stderr }) => stderr)).toEqual(['', '', '']);
  expect(bytesIn(folder)).toBeLessThanOrEqual(1_000_000);
  expect(bytesIn(folder)).toBeGreaterThan(700_000);
});

test('counts thumbnails that were copied in without the tally, past the lock of a dead process', async () => {
  const folder = temporaryFolder();
  const first = open(folder);
  await fill(first, folder, 20);
  await first.close();
  rmSync(join(folder, 'v1/tally'));
  mkdirSync(join(folder, 'v1/trimming'));
  utimesSync(join(folder, 'v1/trimming'), 1000, 1000);
  await open(folder, 100_000).put(keyOf(20), jpg(100));
  await expect.poll(() => bytesIn(folder)).toBeLessThanOrEqual(100_000);
});

test('drops nothing for room that was freed behind its back', async () => {
  const folder = temporaryFolder();
  const store = open(folder, 200_000);
  await fill(store, folder, 18);
  for (const number of range(10, 8)) rmSync(pathOf(folder, number));
  await store.put(keyOf(18), jpg(50_000));
  expect(range(8).every((number) => existsSync(pathOf(folder, number)))).toBe(true);
});

test('refuses a thumbnail that would push out all others', async () => {
  await expect(open(temporaryFolder(), 1000).put(keyOf(1), jpg(1000))).rejects.toThrow('maxStoreBytes');
});

test('sweeps its abandoned temporary files, and deletes nothing that is not its own', async () => {
  const [abandoned, inUse] = ['0', '1'].map((digit) => `v1/tmp/.smart-resize-${digit.repeat(16)}.tmp`);
  const foreign = ['photo.jpg', 'v1/00/photo.jpg', `v1/00/${keyOf(0).original}-copy.jpg`, 'v1/tmp/notes.tmp'];
  const elsewhere = `elsewhere/${storedPath(keyOf(0xff), 'jpg').slice(3)}`;
  const folder = temporaryFolder();
  for (const name of [abandoned, elsewhere, ...foreign]) {
    writeFiles(folder, { [name]: 'content' });
    utimesSync(join(folder, name), 1000, 1000);
  }
  writeFiles(folder, { [inUse]: 'content' });
  symlinkSync('../elsewhere', join(folder, 'v1/ff'));
  const store = open(folder, 30_000);
  for (const number of range(10)) await store.put(keyOf(number), jpg(10_000));
  await store.purge(keyOf(0).original);
  expect([abandoned, inUse, elsewhere, ...foreign].filter((name) => !existsSync(join(folder, name)))).toEqual([
    abandoned,
  ]);
});

test('goes on after its folder is removed', async () => {
  const folder = join(temporaryFolder(), 'store');
  const store = open(folder);
  await store.put(keyOf(1), jpg(10));
  rmSync(folder, { recursive: true });
  expect(await store.has(keyOf(1))).toBe(false);
  await store.put(keyOf(1), jpg(10));
  expect(await store.has(keyOf(1))).toBe(true);
});

test('says why it cannot be written to', async () => {
  const store = open(join(temporaryFolder({ file: '' }), 'file/store'));
  const failure = { code: 'storage_failed', message: expect.stringContaining('ENOTDIR') };
  await expect(store.check()).rejects.toMatchObject(failure);
  await expect(store.put(keyOf(1), jpg(10))).rejects.toMatchObject(failure);
  expect(await store.get(keyOf(1))).toBeNull();
});

test('leaves nothing of a write for which there is no room', async () => {
  const folder = temporaryFolder();
  const script = 'await put(100_000).catch((error) => console.log(error.code));';
  expect((await runOnStore(folder, 1e9, script, 'ulimit -f 8')).stdout).toBe('storage_failed\n');
  expect(bytesIn(folder)).toBe(0);
});
