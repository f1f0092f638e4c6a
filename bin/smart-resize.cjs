#!/usr/bin/env node
// CommonJS, because loading an ES module starts libuv's threads, and their number is fixed from then on.
const fs = process.getBuiltinModule('node:fs');
const os = process.getBuiltinModule('node:os');

/** Pixel work runs on libuv's threads. With those a little nicer, requests get a core sooner while all are busy. */
function putRequestsFirst() {
  try {
    const before = fs.readdirSync('/proc/self/task');
    fs.stat(__filename, () => undefined);
    for (const thread of fs.readdirSync('/proc/self/task'))
      if (!before.includes(thread)) os.setPriority(Number(thread), Math.min(os.getPriority() + 5, 19));
  } catch {
    // Only Linux lists its threads, and gives each a priority of its own.
  }
}

process.env.UV_THREADPOOL_SIZE ??= String(Math.max(4, os.availableParallelism() + 2));
if (process.argv[2] === 'serve') putRequestsFirst();

void import('../dist/cli/main.js');
