import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { freePort } from '../../scripts/services/children.js';
import type { RedisOptions } from '../../src/index.js';
import { debianProgram } from '../support/debian.js';
import { temporaryFolder } from '../support/folders.js';
import { jpeg } from '../support/images.js';
import { privateRedis } from '../support/redis.js';
import { servedResizer, testResizer } from '../support/resizer.js';

/** Resolves to a check that a render and a request both reach the worker. */
async function startSite(redis: RedisOptions) {
  const web = await servedResizer({ 'media/a.jpg': await jpeg() }, { redis });
  const { resizer: worker } = testResizer({}, { root: web.root, redis });
  worker.work();
  let width = 10;
  return async () => {
    await expect.poll(async () => (await web.resizer.status()).workers).toHaveLength(1);
    const before = worker.stats().generated;
    web.resizer.url('a.jpg', width++);
    await web.resizer.idle();
    expect((await web.get(web.resizer.signedUrl('a.jpg', width++))).status).toBe(200);
    expect([web.resizer.stats().generated, worker.stats().generated - before]).toEqual([0, 2]);
  };
}

describe('the queue', () => {
  it('works over TLS with a password', async () => {
    const folder = temporaryFolder();
    const [key, certificate] = [join(folder, 'key.pem'), join(folder, 'certificate.pem')];
    const { command, env } = await debianProgram('openssl');
    const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1'.split(' ');
    execFileSync(command, [...request, '-keyout', key, '-out', certificate], { env, stdio: 'ignore' });
    const tls = [
      '--tls-cert-file',
      certificate,
      '--tls-key-file',
      key,
      '--tls-auth-clients',
      'no',
      '--requirepass',
      'sesame',
    ];
    const { port } = await privateRedis({ args: (own) => ['--port', 0, '--tls-port', own, ...tls] });
    await (
      await startSite({ url: `rediss://:sesame@127.0.0.1:${port}`, tls: { ca: readFileSync(certificate) } })
    )();
  });

  it('follows Sentinel to a new master', async () => {
    const master = await privateRedis({ args: ['--repl-diskless-sync-delay', 0] });
    const replica = await privateRedis({ args: ['--replicaof', '127.0.0.1', master.port] });
    await expect.poll(() => replica.command('INFO', 'replication')).toContain('master_link_status:up');
    const config = `sentinel monitor main 127.0.0.1 ${master.port} 1\nsentinel down-after-milliseconds main 1000\nsentinel failover-timeout main 3000`;
    const sentinel = await privateRedis({ args: ['--sentinel'], config });
    const works = await startSite({ sentinels: [{ host: '127.0.0.1', port: sentinel.port }], name: 'main' });
    await works();

    await master.kill();
    await expect.poll(() => replica.command('INFO', 'replication')).toContain('role:master');
    await works();
  });

  it('works on a Cluster of two masters', async () => {
    const busPorts = [await freePort(), await freePort()];
    const nodes = await Promise.all(
      busPorts.map((bus) => privateRedis({ args: ['--cluster-enabled', 'yes', '--cluster-port', bus] })),
    );
    await nodes[0]!.command('CLUSTER', 'ADDSLOTSRANGE', 0, 8191);
    await nodes[1]!.command('CLUSTER', 'ADDSLOTSRANGE', 8192, 16383);
    await nodes[0]!.command('CLUSTER', 'MEET', '127.0.0.1', nodes[1]!.port, busPorts[1]);
    for (const node of nodes) await expect.poll(() => node.command('CLUSTER', 'INFO')).toContain('cluster_state:ok');
    await (
      await startSite({ cluster: nodes.map(({ port }) => ({ host: '127.0.0.1', port })) })
    )();
  });
});
