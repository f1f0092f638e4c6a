import { existsSync, realpathSync } from 'node:fs';
import { createRequire, register } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { readSavedText, readTextFile, type SavedText, TextFileError } from '../text-file.js';
import { decodedMark } from './import-hooks.js';

const exportStatement = /\bexport\s*(\{|\s(default|async|function|const|let|var|class)\b)/;

let imports = 0;
let hasHooks = false;

/**
 * Runs a module of the project's own as people save it: also in UTF-16, with `export` in a CommonJS project, and
 * where the package that it imports is not installed. With `anew`, it runs again although it has been imported.
 */
export async function importModule(path: string, { anew = false } = {}): Promise<Record<string, unknown>> {
  const saved = readSavedText(path);
  if (saved === null) throw new Error(`${path} is a link to a file that does not exist`);
  if (saved.format.encoding !== 'utf-8' && !exportStatement.test(saved.text))
    throw new TextFileError(path, 1, 'Node cannot read a CommonJS module in UTF-16. Save the file as UTF-8');

  const realPath = realpathSync(path);
  const url = pathToFileURL(realPath);
  if (anew) {
    url.searchParams.set('import', String(++imports));
    delete createRequire(realPath).cache[realPath];
  }
  if (needsDecoding(realPath, saved)) url.searchParams.set(decodedMark, '1');
  // Hooks cost a thread, so they are kept for a module that Node would not load as it is.
  if (!hasHooks && (url.searchParams.has(decodedMark) || lacksPackage(realPath, saved.text))) {
    register('./import-hooks.js', import.meta.url);
    hasHooks = true;
  }

  try {
    return (await import(url.href)) as Record<string, unknown>;
  } catch (error) {
    const { message } = error instanceof Error ? error : new Error(String(error));
    const line = lineThatThrew(error, realPath);
    if (line !== undefined) throw new TextFileError(path, line, message);
    // Node does not say where a module's syntax is wrong, but the parser throws with the line.
    if (error instanceof SyntaxError) (await import('./config-module.js')).parseModule(saved.text, path);
    throw new Error(`${path} cannot be loaded: ${message}`, { cause: error });
  }
}

/** The innermost line of a module that an error's stack names. */
export function lineThatThrew(error: unknown, path: string): number | undefined {
  const stack = (error instanceof Error && error.stack) || '';
  const lines = [pathToFileURL(path).href, path].map((name) =>
    /^(?:\?[^:\s]*)?:(\d+)/.exec(stack.split(name)[1] ?? ''),
  );
  const line = lines.find((found) => found !== null)?.[1];
  return line === undefined ? undefined : Number(line);
}

/** Whether the nearest package.json makes Node read a folder's .js files as CommonJS. */
export function isCommonJsFolder(folder: string): boolean {
  const manifest = join(folder, 'package.json');
  if (existsSync(manifest)) return !/"type"\s*:\s*"module"/.test(readTextFile(manifest));
  return dirname(folder) !== folder && isCommonJsFolder(dirname(folder));
}

function needsDecoding(path: string, { text, format }: SavedText): boolean {
  if (!exportStatement.test(text) || /ts$/i.test(path)) return false;
  if (format.encoding !== 'utf-8' || !/\.m?js$/.test(path)) return true;
  return path.endsWith('.js') && isCommonJsFolder(dirname(path));
}

function lacksPackage(path: string, text: string): boolean {
  if (!/\bfrom\s*['"]smart-resize['"/]/.test(text)) return false;
  try {
    createRequire(path).resolve('smart-resize/package.json');
    return false;
  } catch {
    return true;
  }
}
