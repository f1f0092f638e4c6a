import fs from 'node:fs';
import { join } from 'node:path';
import { parse } from 'dotenv';
import { expect, it } from 'vitest';
import { temporaryFolder } from '../support/folders.js';
import { jpeg } from '../support/images.js';
import { runCommand } from '../support/processes.js';
import { servedResizer } from '../support/resizer.js';

async function project(files: Record<string, string>) {
  const cwd = temporaryFolder({ ...files, 'media/a.jpg': await jpeg() });
  const secret = () => parse(fs.readFileSync(join(cwd, '.env'))).SMART_RESIZE_SECRET!;
  return {
    cwd,
    secret,
    key: (...args: string[]) => runCommand(['key', ...args], { cwd }),
    /** A web node that starts with the secrets as they are now. */
    async node(secrets = secret()) {
      const { resizer, get } = await servedResizer({}, { root: cwd, secret: secrets });
      return {
        resizer,
        url: resizer.signedUrl('a.jpg', 50, 50),
        status: async (url: string) => (await get(url)).status,
      };
    },
  };
}

it('keeps issued URLs and their thumbnails through a rotation, until the old secret is retired', async () => {
  const { key, node, secret } = await project({ 'storage/secret': 'generated\n' });
  const before = await node('generated');
  expect(await before.status(before.url)).toBe(200);

  const { stdout } = await key('rotate');
  expect(stdout).not.toContain(secret().split(',')[0]);
  const after = await node();
  expect(after.url).not.toBe(before.url);
  expect([await after.status(before.url), await after.status(after.url)]).toEqual([200, 200]);
  expect(after.resizer.stats().generated).toBe(0);

  await key('retire');
  const last = await node();
  expect([await last.status(before.url), await last.status(after.url)]).toEqual([403, 200]);
});

it('stages a secret, so that old and new nodes accept each other through a rolling deploy', async () => {
  const { key, node, secret } = await project({ '.env': 'SMART_RESIZE_SECRET=current,old\n' });
  const first = await node();
  await key('rotate', '--stage');
  expect((await key('rotate', '--stage')).stdout).toContain('staged already');
  await key('retire');
  const [signing, staged, ...rest] = secret().split(',');
  expect([signing, rest]).toEqual(['current', []]);
  const second = await node();
  expect(second.url).toBe(first.url);

  await key('rotate');
  expect(secret()).toBe(`${staged},current`);
  const third = await node();
  expect([await second.status(third.url), await third.status(second.url)]).toEqual([200, 200]);

  await key('rotate');
  expect(secret().split(',')).toEqual([expect.stringMatching(/^[\w-]{43}$/), staged, 'current']);
});

it.each([[['rotate']], [['rotate --stage', 'rotate']]])(
  'takes the secret of %j for an old one, once a person has put their own in front',
  async (commands) => {
    const { cwd, key, secret } = await project({ '.env': 'SMART_RESIZE_SECRET=first\n' });
    for (const command of commands) await key(...command.split(' '));
    const list = `mine,${secret()}`;
    fs.writeFileSync(join(cwd, '.env'), `SMART_RESIZE_SECRET=${list}`);
    expect((await key('rotate', '--print')).stdout.trim().split(',').slice(1)).toEqual(list.split(','));
    await key('retire');
    expect(secret()).toBe('mine');
  },
);

it('refuses to split a secret that has a comma, which would void its URLs', async () => {
  const { cwd, key } = await project({ 'storage/secret': 'with,comma\n' });
  expect(await key('rotate')).toMatchObject({ code: 1, stderr: expect.stringContaining('has a comma') });
  expect(fs.existsSync(join(cwd, '.env'))).toBe(false);
});

it('makes the first secret for a site on Redis that has none', async () => {
  const { key, secret } = await project({ '.env': 'SMART_RESIZE_REDIS_URL=redis://127.0.0.1:1\n' });
  await key('rotate');
  expect(secret()).toMatch(/^[\w-]{43}$/);
});

it.each([
  ['the environment', {}, { SMART_RESIZE_SECRET: 'current' }],
  ['config/smart-resize.js', { 'config/smart-resize.js': "export default { secret: 'current' };" }, {}],
])('writes nothing when the secret is set in %s, but can print the new value', async (place, files, env) => {
  const cwd = temporaryFolder(files);
  const refusal = await runCommand(['key', 'rotate'], { cwd, env });
  expect(refusal).toMatchObject({ code: 1, stderr: expect.stringContaining(`is set in ${place}`) });
  expect((await runCommand(['key', 'rotate', '--print'], { cwd, env })).stdout).toMatch(/^[\w-]{43},current\n$/);
  expect(fs.existsSync(join(cwd, '.env'))).toBe(false);
});
