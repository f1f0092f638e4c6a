import { randomBytes } from 'node:crypto';
import { afterAll, onTestFinished } from 'vitest';
import { RedisServer, withRedis } from '../../scripts/services/redis.js';
import { dockerAnswers } from './docker.js';

export { RedisServer, withRedis };

export interface RedisServerOptions {
  port?: number;
  args?: (string | number)[] | ((port: number) => (string | number)[]);
  config?: string;
}

interface SharedServer {
  url: string;
  stop(): Promise<unknown>;
}

const filePrefix = `test-${randomBytes(6).toString('hex')}`;
let prefixes = 0;
let shared: Promise<SharedServer> | undefined;

afterAll(async () => (await shared)?.stop());

/** The Redis of this test file, with a new key prefix at each call. Never flush or stop it: it may be someone's own. */
export async function sharedRedis(): Promise<{ url: string; prefix: string }> {
  shared ??= startShared();
  return { url: (await shared).url, prefix: `${filePrefix}-${++prefixes}` };
}

/** A Redis for the running test alone, to kill, restart, freeze and flush. With `down`, it waits for `start()`. */
export async function privateRedis(options: RedisServerOptions & { down?: boolean } = {}): Promise<RedisServer> {
  const server = await RedisServer.prepare(options);
  onTestFinished(() => server.stop());
  if (!options.down) await server.start();
  return server;
}

async function startShared(): Promise<SharedServer> {
  const url = process.env.TEST_REDIS_URL;
  if (url) return { url, stop: () => removeOwnKeys(url) };
  if (!(await dockerAnswers())) return RedisServer.start();

  const { RedisContainer } = await import('@testcontainers/redis');
  const container = await new RedisContainer('redis:7-alpine').start();
  return { url: container.getConnectionUrl(), stop: () => container.stop() };
}

function removeOwnKeys(url: string): Promise<void> {
  return withRedis(url, async (client) => {
    for await (const keys of client.scanStream({ match: `*${filePrefix}-*`, count: 1000 }))
      if (keys.length > 0) await client.unlink(keys);
  });
}
