#!/usr/bin/env node
// CommonJS, because loading an ES module starts libuv's threads, and their number is fixed from then on.
const cores = process.getBuiltinModule('node:os').availableParallelism();
process.env.UV_THREADPOOL_SIZE ??= String(Math.max(4, cores + 2));

void import('../dist/cli/main.js');
