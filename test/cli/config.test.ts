import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { projectRoot, temporaryFolder } from '../support/folders.js';
import { runCommand } from '../support/processes.js';

const configName = 'config/smart-resize.js';
const defaultConfig = fs.readFileSync(join(projectRoot, configName), 'utf8');
const configOf = (object: string) => `import { env } from 'smart-resize/config';\nexport default ${object};\n`;

function project(files: Record<string, string | Buffer>, env: Record<string, string> = {}) {
  const cwd = temporaryFolder(files);
  const run = (...args: string[]) => runCommand(['config', ...args], { cwd, env });
  return {
    cwd,
    run,
    read: (name: string) => fs.readFileSync(join(cwd, name), 'utf8'),
    get: async (...key: string[]) => JSON.parse((await run('get', ...key, '--json')).stdout),
  };
}

describe('config get', () => {
  it('shows each value in force and where it came from', async () => {
    const { get, run, cwd } = project(
      {
        [configName]: configOf("{ batchSize: 7, host: 'a', store: env('THUMBS'), theme: env('SKIN', 'plain') }"),
        '.env': Buffer.from('\uFEFFTHUMBS=small\r\nPORT=1\r\nHOST=b\r\nSMART_RESIZE_ON_DEMAND=off\r\n', 'utf16le'),
        'storage/secret': 'generated',
      },
      { PORT: '2', SMART_RESIZE_MAX_STORE_BYTES: '500 mb' },
    );
    expect(await get()).toMatchObject({
      batchSize: { value: 7, from: configName },
      host: { value: 'a', from: configName },
      theme: { value: join(cwd, 'plain'), from: configName },
      store: { value: join(cwd, 'small'), from: '.env', variable: 'THUMBS' },
      onDemand: { value: false, from: '.env', variable: 'SMART_RESIZE_ON_DEMAND' },
      port: { value: 2, from: 'environment', variable: 'PORT' },
      secret: { value: ['********'], from: 'storage/secret' },
      'sources.media': { value: join(cwd, 'storage/app/media'), from: 'default' },
    });
    const { stdout } = await run('get', 'maxStoreBytes');
    expect(stdout).toBe('maxStoreBytes  500MB  (SMART_RESIZE_MAX_STORE_BYTES in the environment)\n');
  });

  it('never shows a secret', async () => {
    const { run, get } = project({
      [configName]: configOf(
        "{ redis: { password: 'hunter2' }, sources: { far: 'https://u:hunter2@a.test/?t=hunter2' } }",
      ),
      '.env': [
        'SMART_RESIZE_SECRET=hunter2,x://hunter2',
        'SMART_RESIZE_DATABASE_URL=postgres://me:hunter2@db.test/site?password=hunter2',
        'SMART_RESIZE_S3_SECRET_ACCESS_KEY=hunter2',
        'SMART_RESIZE_BOARD_USERNAME=ops',
        'SMART_RESIZE_BOARD_PASSWORD=hunter2',
      ].join('\n'),
    });
    for (const args of [[], ['--json'], ['redis.password'], ['sources.far.location']]) {
      const { stdout } = await run('get', ...args);
      expect(stdout).toContain('********');
      expect(stdout).not.toContain('hunter2');
    }
    expect((await get('database')).database.value).toBe('postgres://********@db.test/site?********');
  });
});

describe('config set', () => {
  it.each([
    ['maxStoreBytes', '20GB', "env('SMART_RESIZE_MAX_STORE_BYTES')", "env('SMART_RESIZE_MAX_STORE_BYTES', '20GB')"],
    ['useQueue', 'OFF', "env('SMART_RESIZE_USE_QUEUE')", "env('SMART_RESIZE_USE_QUEUE', false)"],
    ['port', '8080', "env('PORT')", "env('PORT', 8080)"],
    ['sources.media', '2024', "'storage/app/media') }", "'2024') }"],
    ['sources.uploads.private', 'yes', "'storage/app/uploads') }", "'storage/app/uploads'), private: true }"],
    ['limits.maxOutputSide', '4000', "'64MB',\n", "'64MB',\n    maxOutputSide: 4000,\n"],
  ])('changes nothing else in the default file for %s %s', async (key, text, before, after) => {
    const { run, read } = project({ [configName]: defaultConfig });
    expect(await run('set', key, text)).toMatchObject({ code: 0, stderr: '' });
    expect(read(configName)).toBe(defaultConfig.replace(before, after));
  });

  it('writes to .env what is secret, and what .env already decides', async () => {
    const { run, read } = project({ [configName]: defaultConfig, '.env': 'PORT=1 # mine\n' });
    await run('set', 'port', '2');
    const { stdout } = await run('set', 'board', '{ username: ops, password: hunter2 }');
    expect(stdout).not.toContain('hunter2');
    expect(read('.env')).toBe('PORT=2 # mine\nSMART_RESIZE_BOARD_PASSWORD="hunter2"\n');
    expect(read(configName)).toBe(defaultConfig.replace("BOARD_USERNAME'", "BOARD_USERNAME', 'ops'"));
  });

  it('makes the files when there are none, and keeps the defaults around a nested key', async () => {
    const { run, get } = project({ 'package.json': '{}' });
    await run('set', 'redisPrefix', '{site}');
    await run('set', 'presets.card', '{"width":400,"mode":"crop"}');
    await run('set', 'priorityLevels.high.queue', 'urgent');
    await run('set', 'sources.uploads.private', 'TRUE');
    expect(await get()).toMatchObject({
      redisPrefix: { value: '{site}', from: '.env' },
      presets: { value: { card: { width: 400, mode: 'crop' } }, from: 'config/smart-resize.mjs' },
      priorityLevels: { value: { high: { isPriority: true, queue: 'urgent' }, default: { queue: null } } },
      'sources.uploads.private': { value: true },
    });
  });

  it('sets a source’s alias under the key that get shows', async () => {
    const { run, get } = project({});
    await run('set', 'sources.media.alias', 'pictures');
    expect((await get())['sources.media.alias']).toMatchObject({
      value: expect.arrayContaining(['pictures']),
      from: configName,
    });
  });

  it('takes a size typed as two words, and no other text', async () => {
    const { run, get } = project({});
    await run('set', 'maxStoreBytes', '500', 'mb');
    expect((await get()).maxStoreBytes.value).toBe(500 * 1024 ** 2);
    expect(await run('set', 'store', 'my', 'folder')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('quotes'),
    });
  });

  it('clears a value with none', async () => {
    const { run, get } = project({ [configName]: configOf("{ store: 'a' }"), '.env': 'SMART_RESIZE_FALLBACK=a.jpg\n' });
    await run('set', 'store', 'none');
    await run('set', 'fallback', 'none');
    expect(await get()).toMatchObject({ store: { from: 'default' }, fallback: { value: null, from: 'default' } });
  });

  it('restores the default of a setting that .env decides', async () => {
    const { run, get, cwd } = project({
      [configName]: defaultConfig,
      '.env': 'PORT=1\nSMART_RESIZE_MEDIA=photos\n',
    });
    expect((await run('set', 'port', 'none')).stdout).toBe('Cleared port in .env.\n');
    await run('set', 'sources.media', 'none');
    expect(await get()).toMatchObject({
      port: { value: 3000, from: 'default' },
      'sources.media': { value: join(cwd, 'storage/app/media') },
    });
  });

  it('clears a group in both files, and keeps its comments and variables', async () => {
    const { run, read } = project({
      [configName]: configOf("{ board: { username: env('WHO', 'ops') /* why */ } }"),
      '.env': 'SMART_RESIZE_BOARD_PASSWORD=hunter2\n',
    });
    expect((await run('set', 'board', 'none')).code).toBe(0);
    expect(read(configName)).toBe(configOf("{ board: { username: env('WHO', undefined) /* why */ } }"));
    expect(read('.env')).toBe('SMART_RESIZE_BOARD_PASSWORD=\n');
  });

  it.each([
    ['presets', '{ width: 1 }'],
    ['sources', "{ location: 'a', private: true }"],
    ['watermarks', "'logo.png'"],
    ['priorityLevels', '{}'],
  ])('removes one of %s with none', async (group, entry) => {
    const { run } = project({ [configName]: configOf(`{ ${group}: { kept: ${entry}, gone: ${entry} } }`) });
    expect((await run('set', `${group}.gone`, 'none')).code).toBe(0);
    expect((await run('get', `${group}.kept`)).code).toBe(0);
    expect((await run('get', `${group}.gone`)).stderr).toBe(`${group}.gone is not set\n`);
  });

  it('reads JSON of which a shell has eaten the quotes', async () => {
    const { run, get } = project({});
    await run('set', 'presets', '{card:{width:400,mode:crop,background:#fff,focus:[0.5,1]}}');
    expect((await get()).presets.value).toEqual({
      card: { width: 400, mode: 'crop', background: '#fff', focus: [0.5, 1] },
    });
  });

  it('says so when the environment wins over what it wrote', async () => {
    const { run } = project({ [configName]: defaultConfig }, { PORT: '1' });
    expect(await run('set', 'port', '2')).toMatchObject({ code: 0, stderr: expect.stringContaining('PORT is set') });
  });

  it('mends one mistake while another remains', async () => {
    const { run, read } = project({ [configName]: configOf('{ batchSize: 0, concurrency: 0 }') });
    expect((await run('set', 'batchSize', '5')).code).toBe(0);
    expect(read(configName)).toBe(configOf('{ batchSize: 5, concurrency: 0 }'));
  });

  it.each([
    ['batchSize', 'many', /batchSize: expected a whole number of at least 1, but got "many"/],
    ['defaults.mode', 'corp', /defaults\.mode: expected .*crop/],
    ['max-store-bytes', '1GB', /no setting "max-store-bytes"\. Did you mean maxStoreBytes\?/],
    ['redis', 'redis://127.0.0.1:1', /secret: required with Redis/],
    ['sources.far', 'https://me:hunter2@a.test', /password does not belong in the config file/],
    ['board.username', 'ops', /Set both at once/],
    ['limits.maxRedirects', '1', /Nothing was changed.*spread/],
  ])('refuses %s %s, and leaves the files as they are', async (key, text, message) => {
    const config = configOf('{ ...{ limits: { maxOutputSide: 100 } } }');
    const { run, read, cwd } = project({ [configName]: config });
    expect(await run('set', key, text)).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
    expect([read(configName), fs.readdirSync(cwd)]).toEqual([config, ['config']]);
  });
});

describe('the config file', () => {
  const settings = configOf('{ batchSize: 7 }');

  it.each<[string, Record<string, string | Buffer>]>([
    ['as UTF-16', { [configName]: Buffer.from(`\uFEFF${settings}`, 'utf16le') }],
    ['with a BOM and CRLF', { [configName]: '\uFEFFexport default {\r\n batchSize: 7 };\r\n' }],
    ['as .js in a CommonJS project', { [configName]: settings, 'package.json': '{ "type": "commonjs" }' }],
    ['as CommonJS', { 'config/smart-resize.cjs': 'module.exports = { batchSize: 7 };' }],
    ['with an upper-case extension', { 'config/smart-resize.MJS': settings }],
  ])('is read and changed %s', async (_name, files) => {
    const { run } = project(files);
    expect(await run('set', 'unversionedMaxAge', '9')).toMatchObject({ code: 0, stderr: '' });
    expect((await run('get')).stdout).toMatch(/^batchSize +7 [^]*^unversionedMaxAge +9 /m);
  });

  it.each<[Record<string, string>, RegExp]>([
    [{ [configName]: 'export default {\n  a: 1\n  b: 2 };' }, /smart-resize\.js, line 3: Unexpected token/],
    [{ [configName]: "export default {\n  store: env('A') };" }, /smart-resize\.js, line 2: env is not defined/],
    [{ [configName]: 'export const store = 1;' }, /must export its settings as an object/],
    [{ [configName]: settings, 'config/smart-resize.mjs': settings }, /holds both/],
  ])('is refused with the cause (%#)', async (files, message) => {
    expect(await project(files).run('get')).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  });
});

it('has help with an example for every command', async () => {
  const cwd = temporaryFolder();
  const visited: string[] = [];
  const visit = async (path: string[]) => {
    const { stdout } = await runCommand([...path, '--help'], { cwd });
    visited.push(path.join(' '));
    expect(stdout, path.join(' ')).toMatch(/Example[^]*smart-resize /);
    const names = [...(stdout.split('Commands:')[1]?.split('\n\n')[0] ?? '').matchAll(/^ {2}(?!help)([a-z-]+)/gm)];
    for (const [, name] of names) await visit([...path, name!]);
  };
  await visit([]);
  expect(visited).toEqual(expect.arrayContaining(['init', 'config set', 'key rotate', 'status', 'serve']));
});
