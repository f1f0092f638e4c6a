import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { createRequire, register } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isRecord } from '../../thumbnail/options.js';
import type { SettingsInput } from '../schema.js';
import { readSavedText, readTextFile, type SavedText, TextFileError } from '../text-file.js';
import { parseModule } from './config-module.js';
import type { HookedModule } from './import-hooks.js';

let imports = 0;

export function findConfigFile(folder: string): string | null {
  const configFolder = join(folder, 'config');
  if (!statSync(configFolder, { throwIfNoEntry: false })?.isDirectory()) return null;
  const [name, other] = readdirSync(configFolder).filter((file) => /^smart-resize\.([cm]?js|m?ts)$/i.test(file));
  if (other !== undefined) throw new Error(`${configFolder} holds both ${name} and ${other}; keep one of them`);
  return name === undefined ? null : join(configFolder, name);
}

export function newConfigPath(folder: string): string {
  const configFolder = join(folder, 'config');
  return join(configFolder, isCommonJsFolder(configFolder) ? 'smart-resize.mjs' : 'smart-resize.js');
}

/** Whether the nearest package.json makes Node read a folder's .js files as CommonJS. */
function isCommonJsFolder(folder: string): boolean {
  const manifest = join(folder, 'package.json');
  if (existsSync(manifest)) return !/"type"\s*:\s*"module"/.test(readTextFile(manifest));
  return dirname(folder) !== folder && isCommonJsFolder(dirname(folder));
}

/** Runs the file anew, and gives its default export. */
export async function importConfig(path: string): Promise<SettingsInput> {
  if (/ts$/i.test(path) && !Reflect.get(process.features, 'typescript')) {
    throw new Error(
      `${path} is TypeScript, which Node ${process.versions.node} cannot run; make it a .js or .mjs file`,
    );
  }
  const saved = readSavedText(path);
  if (saved === null) throw new Error(`${path} is a link to a file that does not exist`);

  const realPath = realpathSync(path);
  const url = `${pathToFileURL(realPath).href}?import=${++imports}`;
  delete createRequire(realPath).cache[realPath];
  if (needsHooks(realPath, saved)) {
    const data: HookedModule = { url, source: /ts$/i.test(path) ? null : saved.text };
    register('./import-hooks.js', import.meta.url, { data });
  }

  let settings: unknown;
  try {
    settings = await ((await import(url)) as { default?: unknown }).default;
  } catch (error) {
    throw explain(error, path, saved.text);
  }
  if (isRecord(settings)) return settings;
  throw new Error(`${path} must export its settings as an object: export default { ... }`);
}

/** Hooks cost a thread, so they are kept for a module that Node would not load as it is. */
function needsHooks(path: string, { text, format }: SavedText): boolean {
  if (!/\bexport\s+(default\b|\{)/.test(text)) return false;
  if (format.encoding !== 'utf-8' || !/\.(m?js|m?ts)$/.test(path)) return true;
  if (path.endsWith('.js') && isCommonJsFolder(dirname(path))) return true;
  return /\bfrom\s*['"]smart-resize['"/]/.test(text) && !isInstalledFor(path);
}

function isInstalledFor(path: string): boolean {
  try {
    createRequire(path).resolve('smart-resize/package.json');
    return true;
  } catch {
    return false;
  }
}

function explain(error: unknown, path: string, text: string): Error {
  const { message, stack = '' } = error instanceof Error ? error : new Error(String(error));
  const line = /smart-resize\.\w+(?:\?import=\d+)?:(\d+)/i.exec(stack)?.[1];
  if (line !== undefined) return new TextFileError(path, Number(line), message);
  // Node does not say where a module's syntax is wrong, but the parser throws with the line.
  if (error instanceof SyntaxError) parseModule(text, path);
  return new Error(`${path} cannot be loaded: ${message}`, { cause: error });
}
