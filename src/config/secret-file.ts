import { randomBytes } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { SettingsError } from './check-settings.js';
import { pathWithin, type Settings } from './settings.js';
import { readTextFile } from './text-file.js';

type Places = Pick<Settings, 'root' | 'storage' | 'store'>;

export function newSecret(): string {
  return randomBytes(32).toString('base64url');
}

/** Outside the store, which people empty and publish. */
export function secretFilePath({ root, storage, store }: Places): string {
  const usual = join(storage, 'secret');
  return pathWithin(store, usual) === null ? usual : join(root, '.smart-resize-secret');
}

/** The generated secret, or null when none was made yet. */
export function readSecretFile(places: Places): string | null {
  const path = secretFilePath(places);
  if (!existsSync(path)) return null;
  const secret = readTextFile(path).trim();
  if (secret) return secret;
  throw new SettingsError([
    { key: 'secret', message: `${path} is empty; restore it, or delete it to get a new secret and new URLs` },
  ]);
}

export function readOrMakeSecretFile(places: Places): string {
  const existing = readSecretFile(places);
  if (existing) return existing;

  const path = secretFilePath(places);
  const secret = newSecret();
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeOnce(path, `${secret}\n`);
    return secret;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const winner = code === 'EEXIST' ? readSecretFile(places) : null;
    if (winner) return winner;
    throw new SettingsError([
      { key: 'secret', message: `none is set, and one cannot be kept in ${path} (${code}); set SMART_RESIZE_SECRET` },
    ]);
  }
}

/** Linking is atomic and never replaces, so processes that start together end up with one secret. */
function writeOnce(path: string, content: string): void {
  const draft = `${path}.${randomBytes(6).toString('hex')}.tmp`;
  writeFileSync(draft, content, { mode: 0o600, flush: true });
  try {
    linkSync(draft, path);
  } catch {
    // It exists by now, which fails below as well, or this file system has no hard links.
    writeFileSync(path, content, { mode: 0o600, flag: 'wx', flush: true });
  } finally {
    rmSync(draft, { force: true });
  }
}
