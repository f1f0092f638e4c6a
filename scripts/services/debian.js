// Finds the programs that tests and benchmarks need, and fetches a missing one from Debian or Ubuntu.
import { execFile } from 'node:child_process';
import { accessSync, constants, existsSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { projectRoot } from '../setup.js';

const cacheFolder = join(projectRoot, '.cache/debian');
const fetchScript = fileURLToPath(new URL('fetch-debian.sh', import.meta.url));
const systemFolders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];

/** The path of an executable file, or undefined. */
export function findProgram(name, folders = systemFolders) {
  return folders.map((folder) => join(folder, name)).find(isExecutable);
}

/**
 * A program of this machine, or else the one in `packages`, which are unpacked into `.cache` and need no root.
 * Resolves to `{ command, env, root }`: spawn `command` with `env`; `root` is where its `usr` and `etc` lie.
 * `folders` are further places to look, from `root`, such as `usr/lib/postgresql/15/bin`.
 */
export async function debianProgram(name, packages = [name], folders = []) {
  const installed = findProgram(name, [...systemFolders, ...folders.map((folder) => join('/', folder))]);
  if (installed) return { command: installed, env: process.env, root: '/' };

  const { root, env } = await unpackPackages(packages);
  const places = ['usr/bin', 'usr/sbin', ...folders].map((folder) => join(root, folder));
  const command = findProgram(name, places);
  if (!command) throw new Error(`The packages ${packages.join(', ')} hold no program named ${name}`);
  return { command, env, root };
}

/** Unpacks packages, with the dependencies that this machine lacks. Resolves to `{ root, env }`. */
export async function unpackPackages(packages) {
  const root = join(cacheFolder, packages.join('+'));
  if (!existsSync(root)) await fetchPackages(['unpack', root], packages);

  const libraries = ['usr/lib', 'lib'].map((folder) => join(root, folder)).filter((folder) => existsSync(folder));
  const perMachine = libraries.flatMap((folder) =>
    readdirSync(folder)
      .filter((name) => name.includes('-linux-'))
      .map((name) => join(folder, name)),
  );
  const searchPath = (variable, folders) => [...folders, process.env[variable]].filter(Boolean).join(delimiter);
  return {
    root,
    env: {
      ...process.env,
      LD_LIBRARY_PATH: searchPath('LD_LIBRARY_PATH', [...perMachine, ...libraries]),
      PATH: searchPath('PATH', [join(root, 'usr/bin'), join(root, 'usr/sbin')]),
    },
  };
}

/** For what does not run from an unpacked copy. Only root can do it, as in a container or in CI. */
export async function installPackages(packages) {
  if (process.getuid?.() !== 0) throw missing(packages);
  await fetchPackages(['install', join(cacheFolder, 'installing')], packages);
}

/** A program appears before its installation ends, so another test file may find it too early. */
export function isInstalling() {
  return existsSync(join(cacheFolder, 'installing'));
}

async function fetchPackages(action, packages) {
  if (!findProgram('apt-get')) throw missing(packages);
  mkdirSync(cacheFolder, { recursive: true });
  // Test files ask at the same time. The system drops this lock when its holder dies.
  const locked = [join(cacheFolder, 'lock'), 'bash', fetchScript, ...action, ...packages];
  await promisify(execFile)('flock', locked, { maxBuffer: 64 * 1024 ** 2 }).catch((cause) => {
    throw missing(packages, cause);
  });
}

function missing(packages, cause) {
  const why = cause ? `\n${cause.stderr || cause.message}` : '';
  return new Error(`Could not fetch ${packages.join(', ')}. Install it with your package manager.${why}`, { cause });
}

function isExecutable(path) {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
