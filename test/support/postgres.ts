import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { chmodSync, chownSync, cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { afterAll, onTestFinished } from 'vitest';
import { endChild, findProgram, freePort, spawnTied, unpackPackages } from './debian.js';
import { dockerAnswers } from './docker.js';

interface Server {
  url: string;
  stop(): Promise<unknown>;
}

let shared: Promise<Server> | undefined;

afterAll(async () => (await shared)?.stop());

export async function onPostgres(url: string, statement: string): Promise<any[]> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(statement)).rows;
  } finally {
    await client.end();
  }
}

/** The URL of an empty schema in this test file's PostgreSQL. It is dropped when the running test ends. */
export async function emptyPostgres(): Promise<string> {
  shared ??= start();
  const { url } = await shared;
  const schema = `test_${randomBytes(6).toString('hex')}`;
  await onPostgres(url, `create schema ${schema}`);
  onTestFinished(async () => void (await onPostgres(url, `drop schema ${schema} cascade`)));
  const own = new URL(url);
  own.searchParams.set('options', `-c search_path=${schema}`);
  own.searchParams.set('application_name', schema);
  return own.href;
}

async function start(): Promise<Server> {
  const url = process.env.TEST_DATABASE_URL;
  if (url) return { url, stop: async () => {} };
  return (await dockerAnswers()) ? startContainer() : startProgram();
}

async function startContainer(): Promise<Server> {
  const { GenericContainer, Wait } = await import('testcontainers');
  const container = await new GenericContainer('postgres:16-alpine')
    .withEnvironment({ POSTGRES_HOST_AUTH_METHOD: 'trust' })
    .withExposedPorts(5432)
    // The image starts the server twice: once to set it up, and once to stay.
    .withWaitStrategy(Wait.forLogMessage(/ready to accept connections/, 2))
    .start();
  return {
    url: `postgres://postgres@${container.getHost()}:${container.getMappedPort(5432)}/postgres`,
    stop: () => container.stop(),
  };
}

function binFolders(root: string): string[] {
  const versions = join(root, 'usr/lib/postgresql');
  const newestFirst = existsSync(versions) ? readdirSync(versions).sort((a, b) => Number(b) - Number(a)) : [];
  return newestFirst.map((version) => join(versions, version, 'bin'));
}

async function findInitdb(folder: string, isRoot: boolean): Promise<{ initdb: string; env: NodeJS.ProcessEnv }> {
  const installed = findProgram('initdb', binFolders('/')) ?? findProgram('initdb');
  if (installed) return { initdb: installed, env: process.env };

  const unpacked = await unpackPackages(['postgresql']);
  // The server will not run as root, and the user that it runs as may be unable to enter root's folders.
  const root = isRoot ? join(folder, 'programs') : unpacked.root;
  if (isRoot) cpSync(unpacked.root, root, { recursive: true, verbatimSymlinks: true });
  const initdb = findProgram('initdb', binFolders(root));
  if (!initdb) throw new Error('The postgresql package holds no initdb. Install PostgreSQL, or set TEST_DATABASE_URL');
  if (isRoot) chmodSync(root, 0o755);
  return {
    initdb,
    env: { ...unpacked.env, LD_LIBRARY_PATH: unpacked.env.LD_LIBRARY_PATH.replaceAll(unpacked.root, root) },
  };
}

async function startProgram(): Promise<Server> {
  const folder = mkdtempSync(join(tmpdir(), 'smart-resize-postgres-'));
  const data = join(folder, 'data');
  const nobody = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;
  chmodSync(folder, 0o755);
  mkdirSync(data, { mode: 0o700 });
  if (nobody) chownSync(data, nobody.uid, nobody.gid);

  const { initdb, env } = await findInitdb(folder, nobody !== undefined);
  const locale = process.platform === 'darwin' ? 'en_US.UTF-8' : 'C.UTF-8';
  const options = { ...nobody, cwd: folder, env: { ...env, LC_ALL: locale } };
  await promisify(execFile)(initdb, ['-D', data, '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--no-sync'], options);

  const port = await freePort();
  const settings = ['listen_addresses=127.0.0.1', `port=${port}`, 'unix_socket_directories=', 'fsync=off', 'jit=off'];
  const server = spawnTied(join(initdb, '../postgres'), ['-D', data, ...settings.flatMap((one) => ['-c', one])], {
    ...options,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  await new Promise((resolve, reject) => {
    let log = '';
    server.stderr.on('data', (text: Buffer) => {
      log = (log + text).slice(-4000);
      if (log.includes('ready to accept connections')) resolve(undefined);
    });
    server.on('error', reject).on('exit', () => reject(new Error(`PostgreSQL did not start:\n${log}`)));
  });
  return {
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    async stop() {
      await endChild(server, 'SIGQUIT');
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
