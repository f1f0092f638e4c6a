import { readdirSync } from 'node:fs';
import { getPriority } from 'node:os';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/folders.js';
import { startService } from '../support/processes.js';

test("serve makes libuv's threads nicer than its event loop", async () => {
  const { child } = await startService(['serve'], { cwd: temporaryFolder(), env: { UV_THREADPOOL_SIZE: '6' } });
  const priorities = readdirSync(`/proc/${child.pid}/task`).map((thread) => getPriority(Number(thread)));
  expect(getPriority(child.pid)).toBe(getPriority());
  expect(priorities.filter((priority) => priority > getPriority())).toHaveLength(6);
});
