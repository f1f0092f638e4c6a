import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { endChild, freePort, spawnTied } from './children.js';
import { debianProgram } from './debian.js';

/** A `redis-server` of one's own on loopback, fetched when the machine has none. It keeps nothing across restarts. */
export class RedisServer {
  #child;
  #folder;
  #args;

  /**
   * `args` follow the defaults and so win over them; a function gets the port, as for `--port 0 --tls-port N`.
   * `config` is the text of a configuration file, which `--sentinel` needs.
   */
  static async start(options) {
    const server = await RedisServer.prepare(options);
    await server.start();
    return server;
  }

  /** One that has its port and URL, but is down until `start()`. */
  static async prepare({ port, args = [], config = '' } = {}) {
    const server = new RedisServer();
    server.port = port ?? (await freePort());
    server.url = `redis://127.0.0.1:${server.port}`;
    server.#folder = mkdtempSync(join(tmpdir(), 'smart-resize-redis-'));
    server.#args = (typeof args === 'function' ? args(server.port) : args).map(String);
    const defaults = `bind 127.0.0.1\nport ${server.port}\nsave ""\nmaxmemory-policy noeviction\n`;
    writeFileSync(join(server.#folder, 'redis.conf'), `${defaults}${config}\n`);
    return server;
  }

  get pid() {
    return this.#child?.pid;
  }

  /** Resolves once it takes connections. After `kill()`, it comes back on the same port. */
  async start() {
    const { command, env } = await debianProgram('redis-server');
    const options = { cwd: this.#folder, env, stdio: ['ignore', 'pipe', 'pipe'] };
    const child = (this.#child = spawnTied(command, [join(this.#folder, 'redis.conf'), ...this.#args], options));
    await new Promise((resolve, reject) => {
      let output = '';
      const watch = (chunk) => {
        output = (output + chunk).slice(-4000);
        if (/Ready to accept connections|Sentinel ID is/.test(output)) resolve();
      };
      child.stdout.on('data', watch);
      child.stderr.on('data', watch);
      child.on('error', reject).on('close', () => reject(new Error(`redis-server did not start:\n${output}`)));
    });
  }

  async kill() {
    if (this.#child) await endChild(this.#child);
  }

  async restart() {
    await this.kill();
    await this.start();
  }

  /** Its connections stay open, and nothing answers. */
  freeze() {
    this.#child.kill('SIGSTOP');
  }

  thaw() {
    this.#child.kill('SIGCONT');
  }

  async flush() {
    await this.command('FLUSHALL');
  }

  /** Sends one command over a connection of its own, without TLS or password. */
  command(name, ...args) {
    return withRedis(this.url, (client) => client.call(name, ...args));
  }

  /** Ends it for good. */
  async stop() {
    await this.kill();
    rmSync(this.#folder, { recursive: true, force: true });
  }
}

export async function withRedis(url, use) {
  const client = new Redis(url, { retryStrategy: () => null, enableReadyCheck: false });
  // The command that fails says the same.
  client.on('error', () => {});
  try {
    return await use(client);
  } finally {
    client.disconnect();
  }
}
