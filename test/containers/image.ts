import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { unpackPackages } from '../support/debian.js';
import { projectRoot } from '../support/folders.js';

/** What the Dockerfile builds, with a folder standing in for the image's root. */
export class Image {
  readonly env: Record<string, string> = {};
  workdir = '/';
  user = 'root';
  command: string[] = [];
  healthCheck: string[] = [];
  libraryPath = '';

  constructor(readonly root: string) {}

  /** Moves the paths that the Dockerfile writes to under the root. */
  relocate(text: string): string {
    return text.replace(/(?<=^|[\s=])\/(build|srv|usr\/local\/bin)\b/g, `${this.root}$&`);
  }

  get folder(): string {
    return join(this.root, this.workdir);
  }
}

/** Carries out the Dockerfile's steps as plain processes, with this machine's Node in place of the base image. */
export async function buildImage(scratch: string): Promise<Image> {
  const context = copyContext(join(scratch, 'context'));
  const stages = new Map<string, Image>();
  let image!: Image;

  for (const [keyword, text] of instructions()) {
    const words = text.split(/\s+/);
    if (keyword === 'FROM') {
      image = new Image(join(scratch, `stage-${stages.size}`));
      stages.set(words[2] ?? 'last', image);
      mkdirSync(join(image.root, 'usr/local/bin'), { recursive: true });
    } else if (keyword === 'WORKDIR') {
      image.workdir = text;
      mkdirSync(image.folder, { recursive: true });
    } else if (keyword === 'COPY') {
      const stage = /^--from=(\w+)/.exec(text)?.[1];
      copy(stage ? stages.get(stage)!.root : context, words.slice(stage ? 1 : 0), image.folder);
    } else if (keyword === 'RUN') await run(image, text);
    else if (keyword === 'ENV') Object.assign(image.env, Object.fromEntries(words.map((word) => word.split('='))));
    else if (keyword === 'USER') image.user = text;
    else if (keyword === 'CMD') image.command = JSON.parse(text);
    else if (keyword === 'HEALTHCHECK') image.healthCheck = JSON.parse(text.slice(text.indexOf('[')));
    else if (keyword !== 'ARG' && keyword !== 'EXPOSE') throw new Error(`This test cannot carry out ${keyword}`);
  }
  return image;
}

/** Stands in for the base image's `node`. Only root can act as another user. */
export const imageUser =
  process.getuid!() === 0 ? { uid: 65534, gid: 65534 } : { uid: process.getuid!(), gid: process.getgid!() };

function instructions(): [string, string][] {
  const text = readFileSync(join(projectRoot, 'Dockerfile'), 'utf8').replace(/\\\n/g, ' ');
  return [...text.matchAll(/^([A-Z]+) (.*)$/gm)].map((match) => [match[1], match[2].trim()]);
}

function copyContext(context: string): string {
  const rules = readFileSync(join(projectRoot, '.dockerignore'), 'utf8').split('\n');
  for (const name of readdirSync(projectRoot))
    if (rules.includes(`!${name}`)) cpSync(join(projectRoot, name), join(context, name), { recursive: true });
  return context;
}

function copy(from: string, paths: string[], workdir: string): void {
  const target = paths.pop()!;
  for (const path of paths) {
    const destination = resolve(workdir, target, target.endsWith('/') ? basename(path) : '');
    cpSync(join(from, path), destination, { recursive: true, verbatimSymlinks: true });
  }
}

async function run(image: Image, script: string): Promise<void> {
  // Unpacked rather than installed, which would change this machine.
  const packages = /apt-get install ([^&]+)/.exec(script)?.[1].match(/(?<=^|\s)[a-z]\S+/g);
  if (packages) return void (image.libraryPath = (await unpackPackages(packages)).env.LD_LIBRARY_PATH);

  const relocated = image.relocate(script).replace('-o node -g node', `-o ${imageUser.uid} -g ${imageUser.gid}`);
  // `npm test` leaves variables that would point npm, and its search for programs, at this project.
  const inherited = Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local)/.test(name));
  const PATH = process.env.PATH!.replace(/[^:]*node_modules\/\.bin:/g, '');
  const env = { ...Object.fromEntries(inherited), PATH, NODE_ENV: undefined, npm_config_prefer_offline: 'true' };
  await promisify(execFile)('sh', ['-c', relocated], { cwd: image.folder, env }).catch((error) => {
    throw new Error(`RUN ${script}\n${error.stdout}${error.stderr}`);
  });
}
