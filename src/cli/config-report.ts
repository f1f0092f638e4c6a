import { relative } from 'node:path';
import { settingCatalog } from '../config/catalog.js';
import { namedSettings } from '../config/check-settings.js';
import type { ProjectConfig } from '../config/load-config.js';
import { readSecretFile, secretFilePath } from '../config/secret-file.js';
import { resolveSettings, type Settings } from '../config/settings.js';
import { isRecord } from '../thumbnail/options.js';
import { isSecretKey, isWithin, noSuchSetting, valueAt } from './config-keys.js';
import { type Origin, Origins } from './config-origins.js';

export type SettingReport = Origin & { readonly value: unknown };

const mask = '********';

/** The values in force, by dotted key: all of them, or those at or under one key. Secrets are masked. */
export function reportSettings(project: ProjectConfig, wanted?: string): Record<string, SettingReport> {
  const settings = resolveSettings(project.settings);
  const origins = new Origins(project);
  const shown = { ...settings, port: settings.port ?? 3000, logger: settings.logger && "the config file's" };

  const keys = keysOf(settings).filter((key) => wanted === undefined || isWithin(key, wanted));
  if (wanted !== undefined && keys.length === 0) {
    const isOpen = [...namedSettings, 'defaults'].some((name) => isWithin(wanted, name));
    if (valueAt(shown, wanted) === undefined) throw isOpen ? new Error(`${wanted} is not set`) : noSuchSetting(wanted);
    keys.push(wanted);
  }

  const report = (key: string): SettingReport => {
    if (key === 'secret' && settings.secret === null && readSecretFile(settings) !== null) {
      return { value: [mask], from: relative(project.folder, secretFilePath(settings)) };
    }
    const value = valueAt(shown, resolvedKey(key)) ?? null;
    return { value: masked(key, value), ...origins.of(key) };
  };
  return Object.fromEntries(keys.map((key) => [key, report(key)]));
}

/** A source is shown under the keys that set it. */
function resolvedKey(key: string): string {
  return key.replace(/^sources\.[^.]+$/, '$&.location').replace(/^sources\.[^.]+\.alias$/, '$&es');
}

function keysOf(settings: Settings): string[] {
  const sourceKeys = Object.keys(settings.sources).flatMap((name) =>
    ['', '.alias', '.versionBy', '.private'].map((field) => `sources.${name}${field}`),
  );
  return settingCatalog.flatMap(({ key }) => {
    if (key === 'sources') return sourceKeys;
    return isWithin(key, 'sources') ? [] : [key];
  });
}

/** Of a Redis or database URL the host still shows, as it is what people want to check. */
export function masked(key: string, value: unknown): unknown {
  if (value === null || value === undefined) return value;
  if (Array.isArray(value)) return value.map((item) => masked(key, item));
  const mayBeUrl = !isSecretKey(key) || key === 'redis' || key === 'database';
  if (typeof value === 'string' && mayBeUrl && value.includes('://')) return withoutCredentials(value);
  if (isSecretKey(key)) return mask;
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, masked(`${key}.${name}`, inner)]));
}

function withoutCredentials(url: string): string {
  return url.replace(/:\/\/.*@/s, `://${mask}@`).replace(/\?.*/s, `?${mask}`);
}
