import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isRecord } from '../../thumbnail/options.js';
import type { SettingsInput } from '../schema.js';
import { importModule, isCommonJsFolder } from './import-module.js';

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

/** Runs the file anew, and gives its default export. */
export async function importConfig(path: string): Promise<SettingsInput> {
  if (/ts$/i.test(path) && !Reflect.get(process.features, 'typescript')) {
    throw new Error(
      `${path} is TypeScript, which Node ${process.versions.node} cannot run; make it a .js or .mjs file`,
    );
  }
  const settings = await (await importModule(path, { anew: true })).default;
  if (isRecord(settings)) return settings;
  throw new Error(`${path} must export its settings as an object: export default { ... }`);
}
