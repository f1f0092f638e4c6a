import { createHash, type Hash } from 'node:crypto';

/** A path as sources take it, or null when it leaves its source or could name no file. `''` is the top. */
export function normalizePath(path: string): string | null {
  if (path.includes('\0')) return null;
  const segments: string[] = [];
  for (const segment of path.split('/')) {
    if (segment === '..') {
      if (segments.pop() === undefined) return null;
    } else if (segment !== '' && segment !== '.') {
      // A backslash is part of a name here, but Windows and some web servers climb by it.
      if (segment.includes('\\') && segment.split('\\').includes('..')) return null;
      segments.push(segment);
    }
  }
  return segments.join('/');
}

/** The name as given, then its other Unicode forms: macOS saves accents decomposed, and keyboards type them composed. */
export function spellingsOf(name: string): string[] {
  return [...new Set([name, name.normalize('NFC'), name.normalize('NFD')])];
}

/** A short opaque version for whatever identifies the state of an original, or for its bytes. */
export function versionFrom(identity: string | Uint8Array): string {
  return versionFromHash(startVersionHash().update(identity));
}

export function startVersionHash(): Hash {
  return createHash('sha256');
}

export function versionFromHash(hash: Hash): string {
  return hash.digest().readUIntBE(0, 6).toString(36).padStart(10, '0');
}
