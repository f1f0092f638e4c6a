// Runs the example gallery: with pictures that it draws, or with the photos in a folder.
import { spawn } from 'node:child_process';
import { realpathSync, statSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import { createInterface } from 'node:readline';
import { installAndBuild, projectRoot, runNode } from './setup.js';

const usage = 'Usage: npm start [-- <folder of photos>]';
const gallery = join(projectRoot, 'examples/gallery');
const photos = chosenFolder(process.argv.slice(2));
const options = {
  cwd: gallery,
  env: { ...process.env, GALLERY_PHOTOS: photos },
};

installAndBuild();
runNode(['seed/index.js'], options);

const server = spawn(process.execPath, [join(projectRoot, 'bin/smart-resize.cjs'), 'serve', '--setup-link'], {
  ...options,
  stdio: ['ignore', 'pipe', 'inherit'],
});
createInterface({ input: server.stdout }).on('line', showLogLine);
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => server.kill(signal));
server.on('close', (code) => (process.exitCode = code ?? 1));

function chosenFolder([given, ...others]) {
  if (given === undefined) return undefined;
  if (given.startsWith('-')) stop(usage, ['-h', '--help'].includes(given) ? 0 : 1);
  if (others.length > 0) stop(`Expected one folder. Put a name with spaces in quotes.\n${usage}`);

  // npm runs a script in the project's folder, and says where it was called from.
  const path = resolve((process.env.npm_lifecycle_event === 'start' && process.env.INIT_CWD) || '.', given);
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) stop(`There is no folder ${path}\n${usage}`);
  const folder = realpathSync(path);
  if (join(realpathSync(gallery), sep).startsWith(join(folder, sep)))
    stop(`${folder} holds this project, so thumbnails would be written into it. Name the folder that has the photos.`);
  return folder;
}

function stop(message, status = 1) {
  console.error(message);
  process.exit(status);
}

/** The log is JSON. A person needs all of a warning, and only the words of the rest. */
function showLogLine(line) {
  const { level, msg, url } = parseLogLine(line);
  if (msg?.startsWith('Listening on')) {
    console.log(`\nThe gallery is at ${url}${photos ? `, with the photos in ${photos}` : ''}\nCtrl+C stops it.\n`);
    if (process.stdout.isTTY && !process.env.CI && process.env.BROWSER !== 'none') openInBrowser(url);
  } else console.log(level === 30 ? msg : line);
}

function parseLogLine(line) {
  try {
    return { ...JSON.parse(line) };
  } catch {
    return {};
  }
}

function openInBrowser(url) {
  const opener = { darwin: 'open', win32: 'explorer' }[process.platform] ?? 'xdg-open';
  // Without a desktop there is no opener, and the printed address has to do.
  spawn(opener, [url], { stdio: 'ignore', detached: true })
    .on('error', () => {})
    .unref();
}
