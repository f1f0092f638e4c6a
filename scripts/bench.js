import { join } from 'node:path';
import { install, installAndBuild, projectRoot, runNode } from './setup.js';

installAndBuild();
install(join(projectRoot, 'bench'));
// npm runs scripts in the project's folder, but a relative path means the folder where it was typed.
runNode([join(projectRoot, 'bench/run.js'), ...process.argv.slice(2)], { cwd: process.env.INIT_CWD ?? process.cwd() });
