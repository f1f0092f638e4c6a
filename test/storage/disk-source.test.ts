import { execFileSync } from 'node:child_process';
import fs, { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { expect, onTestFinished, test, vi } from 'vitest';
import { DiskSource } from '../../src/storage/disk-source.js';
import { versionFrom } from '../../src/storage/paths.js';
import { defaultLimits } from '../../src/thumbnail/limits.js';
import { endChild, spawnTied } from '../support/debian.js';
import { temporaryFolder } from '../support/folders.js';
import { diskSource } from './implementations.js';

async function everyReading(source: DiskSource, path: string) {
  return [
    source.local.statSync(path),
    source.local.readSync(path, 0, 9),
    await source.stat(path),
    await source.read(path),
  ];
}

const nothing = [null, null, null, null];

test.each(['mtime', 'content'] as const)('follows links only while they stay inside (%s)', async (versionBy) => {
  const { source, folder, put } = diskSource(versionBy);
  for (const path of ['inside/real/a.jpg', 'inside-too/secret']) put(path, 'content');
  const links = {
    'file.jpg': 'real/a.jpg',
    album: join(folder, 'inside/real'),
    'out.jpg': '../inside-too/secret',
    out: '../inside-too',
    ['é'.normalize('NFD')]: '../inside-too',
    loop: 'loop',
    dangling: 'nowhere',
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(folder, 'inside', name));

  for (const path of ['file.jpg', 'album/a.jpg']) expect(await everyReading(source, path)).not.toContain(null);
  for (const path of ['out.jpg', 'out/secret', 'é/secret', 'loop', 'dangling'])
    expect(await everyReading(source, path)).toEqual(nothing);
  expect((await source.files.list('')).map(({ name }) => name)).toEqual(['album', 'file.jpg', 'real']);

  rmSync(join(folder, 'inside/file.jpg'));
  symlinkSync('../inside-too/secret', join(folder, 'inside/file.jpg'));
  expect(await everyReading(source, 'file.jpg')).toEqual(nothing);
});

test('changes nothing outside through a link', async () => {
  const { source, folder, put } = diskSource('mtime');
  for (const path of ['inside/a.jpg', 'outside/secret']) put(path, 'content');
  symlinkSync('../outside', join(folder, 'inside/out'));
  symlinkSync('../outside/secret', join(folder, 'inside/link.jpg'));
  await expect(source.files.write('out/new/a.jpg', Buffer.from('a'))).rejects.toThrow('inside its source');
  await expect(source.files.makeFolder('out/new')).rejects.toThrow('inside its source');
  await source.files.remove('out/secret');
  await source.files.write('link.jpg', Buffer.from('replaces the link'));
  expect(await source.files.removeFolder('out')).toBe(false);
  expect(await source.files.list('out')).toEqual([]);
  expect(readdirSync(join(folder, 'outside'))).toEqual(['secret']);
  expect(readFileSync(join(folder, 'outside/secret'), 'utf8')).toBe('content');
});

test('follows its own folder when that is a link, also to a new release', async () => {
  const { source, folder, put } = diskSource('mtime');
  for (const release of ['first', 'second']) {
    put(`${release}/a.jpg`, release);
    rmSync(join(folder, 'inside'), { force: true });
    symlinkSync(release, join(folder, 'inside'));
    expect(source.local.statSync('a.jpg')?.size).toBe(release.length);
    expect((await source.read('a.jpg'))?.data.toString()).toBe(release);
  }
});

test('does not hang on a FIFO or read a device', async () => {
  const { source, folder } = diskSource('content');
  mkdirSync(join(folder, 'inside'));
  execFileSync('mkfifo', [join(folder, 'inside/pipe.jpg')]);
  expect(await everyReading(source, 'pipe.jpg')).toEqual(nothing);
  expect(await everyReading(new DiskSource({ folder: '/dev', limits: defaultLimits }), 'zero')).toEqual(nothing);
});

test('finds a path whose folder and file are in different Unicode forms', async () => {
  const { source, put } = diskSource('mtime');
  put(`inside/${'été'.normalize('NFC')}/${'café.jpg'.normalize('NFD')}`, 'content');
  expect(await everyReading(source, 'été/café.jpg')).not.toContain(null);
});

test('reads a part of a file synchronously', () => {
  const { source, put } = diskSource('mtime');
  put('inside/a.jpg', 'abcdef');
  expect([1, 4, 9].map((position) => source.local.readSync('a.jpg', position, 3)?.toString())).toEqual([
    'bcd',
    'ef',
    '',
  ]);
});

test('gives copies one version by content, and notices a change that keeps size and time', async () => {
  const copies = [diskSource('content'), diskSource('content')];
  const write = (copy: number, content: string, time: number) => {
    copies[copy].put('inside/a.jpg', content.repeat(100_000));
    utimesSync(join(copies[copy].folder, 'inside/a.jpg'), time, time);
  };
  write(0, 'abc', 1000);
  write(1, 'abc', 2000);
  const info = copies[0].source.local.statSync('a.jpg');
  expect(await copies[1].source.stat('a.jpg')).toEqual(info);
  write(0, 'xyz', 1000);
  expect(copies[0].source.local.statSync('a.jpg')).not.toEqual(info);
});

test.each(['mtime', 'content'] as const)('makes one system call for a file it has seen (%s)', async (versionBy) => {
  const { source, put } = diskSource(versionBy);
  put('inside/album/a.jpg', 'content');
  await source.read('album/a.jpg');
  await source.stat('album/a.jpg');
  const spies = [vi.spyOn(fs, 'statSync'), vi.spyOn(fs, 'openSync'), vi.spyOn(fs.realpathSync, 'native')];
  syncBuiltinESMExports();
  onTestFinished(() => {
    vi.restoreAllMocks();
    syncBuiltinESMExports();
  });
  await expect
    .poll(() => {
      vi.clearAllMocks();
      source.local.statSync('album/a.jpg');
      return spies.map((spy) => spy.mock.calls.length);
    })
    .toEqual([1, 0, 0]);
});

test('never gives two contents under one version while another process rewrites the file', async () => {
  const { source, folder, put } = diskSource('mtime');
  put('inside/a.jpg', Buffer.alloc(1_000_000));
  const rewrite = `
    const file = fs.openSync(process.argv[1], 'r+');
    for (let fill = 1; ; fill++) {
      for (let part = 0; part < 10; part++) fs.writeSync(file, Buffer.alloc(1e5, fill), 0, 1e5, part * 1e5);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, (fill * 7) % 50);
    }`;
  const writer = spawnTied(process.execPath, ['-e', rewrite, join(folder, 'inside/a.jpg')], {});
  onTestFinished(() => endChild(writer));

  const contents = new Map<string, string>();
  while (contents.size < 15) {
    const original = await source.read('a.jpg').catch((error) => void expect(error.code).toBe('not_ready'));
    if (!original) continue;
    const content = versionFrom(original.data);
    expect(contents.get(original.version) ?? content).toBe(content);
    contents.set(original.version, content);
  }
});

test('leaves no temporary file after a failed upload, and sweeps that of a dead process', async () => {
  const { source, folder, put } = diskSource('mtime');
  const abandoned = '.smart-resize-0123456789abcdef.tmp';
  put(`inside/${abandoned}`, 'half');
  utimesSync(join(folder, 'inside', abandoned), 1000, 1000);
  await source.files.write('a.jpg', Buffer.from('a'));
  await expect(source.files.write(`${'n'.repeat(300)}.jpg`, Readable.from(['a']))).rejects.toThrow('name is too long');
  expect(readdirSync(join(folder, 'inside'))).toEqual(['a.jpg']);
});

test('names the cause of a failed write, and no server path', async () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'file'), '');
  const source = new DiskSource({ folder: join(folder, 'file/media'), limits: defaultLimits });
  await expect(source.files.write('a.jpg', Buffer.from('a'))).rejects.toMatchObject({
    code: 'storage_failed',
    message: 'The file could not be written: a file stands where a folder is needed (ENOTDIR)',
  });
});
