import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { EnvFile } from './files/env-file.js';
import { findConfigFile, importConfig } from './files/import-config.js';
import type { SettingsInput } from './schema.js';

/** What a folder's files say, and which of them said it. */
export interface ProjectConfig {
  readonly folder: string;
  readonly settings: SettingsInput;
  readonly configPath: string | null;
  readonly envPath: string;
  /** The variables whose values came from the .env file rather than from the environment. */
  readonly fileVariables: ReadonlySet<string>;
}

const loadedVariables = new Map<string, string>();

/**
 * Loads a folder's `.env` into `process.env`, where variables that are already set win, and runs its
 * `config/smart-resize.js`. Either may be missing. Resolves to what `createResizer` takes.
 */
export async function loadConfig(folder = '.'): Promise<SettingsInput> {
  return (await loadProjectConfig(folder)).settings;
}

export async function loadProjectConfig(relativeFolder = '.'): Promise<ProjectConfig> {
  const folder = resolve(relativeFolder);
  const envPath = join(folder, '.env');
  // Python projects keep a virtual environment in a folder of this name.
  const hasEnvFile = statSync(envPath, { throwIfNoEntry: false })?.isDirectory() === false;
  loadVariables(hasEnvFile ? EnvFile.open(envPath).getVariables() : {});

  const configPath = findConfigFile(folder);
  const given = configPath === null ? {} : await importConfig(configPath);
  const root = typeof given.root === 'string' ? resolve(folder, given.root) : (given.root ?? folder);
  return { folder, settings: { ...given, root }, configPath, envPath, fileVariables: new Set(loadedVariables.keys()) };
}

function loadVariables(variables: Readonly<Record<string, string>>): void {
  // What an earlier call loaded must not pass for the environment's own.
  for (const [name, value] of loadedVariables) if (process.env[name] === value) delete process.env[name];
  loadedVariables.clear();

  for (const [name, value] of Object.entries(variables)) {
    if (process.env[name]) continue;
    process.env[name] = value;
    loadedVariables.set(name, value);
  }
}
