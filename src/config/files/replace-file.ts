import { randomBytes } from 'node:crypto';
import fs, { type Stats } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

/** Replaces a file in one step, keeping its permissions, owner and links. `newMode` is for a file that is new. */
export function replaceFile(path: string, bytes: Uint8Array, newMode = 0o666): void {
  const existing = fs.statSync(path, { throwIfNoEntry: false });
  const target = followLinks(path);
  // A rename needs no permission on the file itself, and would get round one that was made read-only.
  if (existing) fs.accessSync(target, fs.constants.W_OK);
  else fs.mkdirSync(dirname(target), { recursive: true });

  const temporary = join(dirname(target), `.${randomBytes(8).toString('hex')}.tmp`);
  try {
    writeTemporary(temporary, bytes, existing, newMode);
    if (!swapIn(temporary, target, existing)) fs.writeFileSync(target, bytes, { flush: true });
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}

/** Unlike `realpath`, this also follows a link to a file that does not exist yet. */
function followLinks(path: string): string {
  if (!fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return path;
  return followLinks(resolve(fs.realpathSync(dirname(path)), fs.readlinkSync(path)));
}

function writeTemporary(path: string, bytes: Uint8Array, existing: Stats | undefined, newMode: number): void {
  fs.writeFileSync(path, bytes, { flag: 'wx', mode: existing ? 0o600 : newMode, flush: true });
  if (existing) fs.chmodSync(path, existing.mode);
}

/** False for a file that a rename would spoil or cannot replace: hard-linked, another user's, or a bind mount. */
function swapIn(temporary: string, target: string, existing: Stats | undefined): boolean {
  if (existing && existing.nlink > 1) return false;
  try {
    if (existing) fs.chownSync(temporary, existing.uid, existing.gid);
    fs.renameSync(temporary, target);
    return true;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (existing && (code === 'EPERM' || code === 'EBUSY')) return false;
    throw error;
  }
}
