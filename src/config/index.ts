import type { SettingsInput } from './schema.js';

export { SettingsError } from './check-settings.js';
export { ConfigFile } from './files/config-file.js';
export { EnvFile, type EnvValue } from './files/env-file.js';
export type { Code, ConfigObject, ConfigValue } from './files/value-code.js';
export { loadConfig } from './load-config.js';
export type { SettingsInput } from './schema.js';
export { TextFileError } from './text-file.js';

/** Gives an editor the types of the settings. They are checked when they are used. */
export function defineConfig(settings: SettingsInput): SettingsInput {
  return settings;
}

/** A variable's text, or the fallback when it is unset or empty. Settings read `off` or `10GB` from text themselves. */
export function env(name: string): string | undefined;
export function env<const Fallback>(name: string, fallback: Fallback): string | Fallback;
export function env(name: string, fallback?: unknown): unknown {
  return process.env[name]?.trim() || fallback;
}
