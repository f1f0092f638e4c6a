import { randomBytes } from 'node:crypto';
import { lstat, readdir, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { nullIfMissing } from './failures.js';

const temporaryName = /^\.smart-resize-[0-9a-f]{16}\.tmp$/;

/** Its name owes nothing to the final one, which may already be as long as a name can be. */
export function temporaryFileIn(folder: string): string {
  return join(folder, `.smart-resize-${randomBytes(8).toString('hex')}.tmp`);
}

/** Removes the temporary files of ours that nobody has written to for `idleTime` milliseconds. */
export async function sweepTemporaryFiles(folder: string, idleTime: number): Promise<void> {
  for (const name of (await readdir(folder).catch(nullIfMissing)) ?? []) {
    if (!temporaryName.test(name)) continue;
    const stats = await lstat(join(folder, name)).catch(nullIfMissing);
    if (stats && Date.now() - stats.mtimeMs > idleTime) await discard(join(folder, name));
  }
}

/** Never rejects: what stays behind is swept later, and the caller has a better error to report. */
export async function discard(temporaryFile: string): Promise<void> {
  await unlink(temporaryFile).catch(() => undefined);
}
