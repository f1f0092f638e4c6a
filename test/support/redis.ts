import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { afterAll, onTestFinished } from 'vitest';
import { RedisServer, withRedis } from '../../scripts/services/redis.js';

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

async function dockerAnswers(): Promise<boolean> {
  const sockets = ['/var/run', process.env.XDG_RUNTIME_DIR, join(homedir(), '.docker/run')];
  const hasSocket = sockets.some((folder) => folder && existsSync(join(folder, 'docker.sock')));
  // Loading Testcontainers takes a second, which is wasted where there is nothing to ask.
  if (!hasSocket && !process.env.DOCKER_HOST && process.platform !== 'win32') return false;
  const { getContainerRuntimeClient } = await import('testcontainers');
  return getContainerRuntimeClient().then(
    () => true,
    () => false,
  );
}

function removeOwnKeys(url: string): Promise<void> {
  return withRedis(url, async (client) => {
    for await (const keys of client.scanStream({ match: `*${filePrefix}-*`, count: 1000 }))
      if (keys.length > 0) await client.unlink(keys);
  });
}
