import { runNode } from './setup.js';

runNode(['node_modules/typescript/bin/tsc']);
