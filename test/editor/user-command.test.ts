import { expect, test } from 'vitest';
import { runCommand, startService } from '../support/processes.js';
import { password, projectFolder, Visitor } from './support/editor.js';

test('the commands add, change and remove a user of a running server', async () => {
  const cwd = projectFolder('fixtures');
  const user = (args: string[], input?: string) => runCommand(['user', ...args], { cwd, input });
  const url = `${(await startService(['serve'], { cwd })).origin}/editor`;
  expect((await fetch(url)).status).toBe(403);

  expect(await user(['add', 'Ada', '--permissions', 'media'], `${password}\r\n`)).toMatchObject({ code: 0 });
  expect((await fetch(url)).status).toBe(200);
  const visitor = await Visitor.signedIn({ url });
  expect((await visitor.send('GET', 'pages')).status).toBe(403);

  await user(['permissions', 'ada', 'pages, collections.*']);
  expect((await visitor.send('GET', 'pages')).status).toBe(200);
  expect((await user(['list'])).stdout).toBe('Ada: pages, collections.*\n');

  await user(['password', 'ada'], 'another long password');
  expect((await visitor.send('GET', 'pages')).status).toBe(401);
  expect((await visitor.signIn('ada', 'another long password')).status).toBe(204);

  await user(['remove', 'ada']);
  expect((await fetch(url)).status).toBe(403);
});

test.each([
  [['add', 'ada'], '', 'Expected the password on standard input'],
  [['add', 'ada'], 'short', 'at least 10 characters'],
  [['add', ' '], password, 'A name needs'],
  [['add', 'ada', '--permissions', 'pa/ges'], password, 'but got "pa/ges"'],
  [['password', 'nobody'], password, 'no user named "nobody"'],
])('user %j with the input %j says what is wrong', async (args, input, message) => {
  const { code, stderr } = await runCommand(['user', ...args], { cwd: projectFolder('fixtures'), input });
  expect(code).toBe(1);
  expect(stderr).toContain(message);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test('in a folder without a site, no user is added', async () => {
  const { code, stderr } = await runCommand(['user', 'add', 'ada'], { cwd: projectFolder(undefined), input: password });
  expect([code, stderr]).toEqual([1, expect.stringContaining("Run this in the site's folder")]);
});

test('serve prints a one-time link only when it is asked to', async () => {
  const cwd = projectFolder('fixtures');
  const asked = await startService(['serve', '--setup-link'], { cwd });
  const [link] = await asked.waitFor(/http\S+\/editor\/setup\?token=[\w-]{43}/);
  expect((await fetch(link)).status).toBe(200);

  const { stdout, stderr } = await (await startService(['serve'], { cwd })).stop();
  expect(stdout + stderr).not.toContain('token');
});
