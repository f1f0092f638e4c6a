import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { installAndBuild, projectRoot, runNode } from './setup.js';

const [given] = process.argv.slice(2);
const folder = given ? resolve(process.env.INIT_CWD ?? '', given) : join(projectRoot, '../shared/images/formats');

if (existsSync(join(folder, 'manifest.json'))) {
  installAndBuild();
  runNode(['test/worker/pixels/real-files.js', folder]);
} else if (given) {
  console.error(`${given} holds no manifest.json`);
  process.exitCode = 1;
} else {
  console.log('SKIPPED: no real files were checked, as ../shared/images/formats is absent.');
}
