import { type Dirent, readdirSync, type Stats, statSync } from 'node:fs';
import { join } from 'node:path';

/** Differs when the file does. Null when there is no such file. */
export function stampOf(path: string): string | null {
  const stats = statOf(path);
  return stats?.isFile() ? `${stats.size}-${stats.mtimeMs}-${stats.ctimeMs}` : null;
}

export function isFolder(path: string): boolean {
  return statOf(path)?.isDirectory() ?? false;
}

/** Paths from a folder to the files in and under it, sorted, without hidden ones. */
export function listFiles(folder: string): string[] {
  const list = (path: string): string[] =>
    entriesOf(join(folder, path))
      .filter(({ name }) => !name.startsWith('.'))
      .flatMap((entry) => (entry.isDirectory() ? list(`${path}${entry.name}/`) : [path + entry.name]));
  return list('').sort();
}

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (isAbsence(error)) return undefined;
    throw error;
  }
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    if (isAbsence(error)) return [];
    throw error;
  }
}

function isAbsence(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP'].includes((error as NodeJS.ErrnoException).code ?? '');
}
