import { runNode } from './setup.js';

runNode(['node_modules/typescript/bin/tsc', '--noEmit', '--incremental', 'false', '--tsBuildInfoFile', 'null']);
