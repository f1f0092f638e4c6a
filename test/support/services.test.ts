import { expect, test } from 'vitest';
import { newPage } from './browser.js';
import { privateRedis, sharedRedis, withRedis } from './redis.js';

test('the shared Redis gives each caller its own prefix', async () => {
  const [first, second] = await Promise.all([sharedRedis(), sharedRedis()]);
  expect(second.url).toBe(first.url);
  expect(second.prefix).not.toBe(first.prefix);
  expect(await withRedis(first.url, (client) => client.ping())).toBe('PONG');
});

test('a private Redis comes back empty on the same port', async () => {
  const redis = await privateRedis();
  await redis.command('SET', 'a', '1');
  await redis.kill();
  await expect(redis.command('PING')).rejects.toThrow();
  await redis.start();
  expect(await redis.command('GET', 'a')).toBeNull();
});

test('a private Redis takes any arguments, and says why it did not start', async () => {
  const { port } = await privateRedis();
  const sentinel = await privateRedis({ args: ['--sentinel'], config: `sentinel monitor main 127.0.0.1 ${port} 1` });
  expect(await sentinel.command('SENTINEL', 'get-master-addr-by-name', 'main')).toEqual(['127.0.0.1', String(port)]);
  await expect(privateRedis({ args: ['--no-such-setting', 1] })).rejects.toThrow(/no-such-setting/);
});

test('the browser runs scripts', async () => {
  const page = await newPage({ viewport: { width: 400, height: 300 } });
  expect(await page.evaluate('innerWidth')).toBe(400);
});
