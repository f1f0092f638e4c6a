import { settingCatalog } from '../config/catalog.js';
import { isRecord } from '../thumbnail/options.js';

/** Whether a dotted key is `parent` or lies under it. */
export function isWithin(key: string, parent: string): boolean {
  return `${key}.`.startsWith(`${parent}.`);
}

export function valueAt(settings: unknown, key: string): unknown {
  const step = (value: unknown, name: string): unknown =>
    isRecord(value) && Object.hasOwn(value, name) ? value[name] : undefined;
  return key.split('.').reduce(step, settings);
}

/** A copy of the settings with one value set. An object is merged, as `ConfigFile` does it. */
export function withValueAt<Settings>(settings: Settings, key: string, value: unknown): Settings {
  const change = key.split('.').reduceRight((inner, name) => ({ [name]: inner }), value);
  return merged(settings, change) as Settings;
}

function merged(base: unknown, change: unknown): unknown {
  if (!isRecord(base) || !isRecord(change)) return change;
  const changed = Object.entries(change).map(([name, value]) => [name, merged(base[name], value)] as const);
  return { ...base, ...Object.fromEntries(changed) };
}

export function isSecretKey(key: string): boolean {
  return settingCatalog.some((entry) => entry.isSecret && isWithin(key, entry.key));
}

export function noSuchSetting(key: string): Error {
  const letters = (text: string): string => text.toLowerCase().replace(/[^a-z\d]/g, '');
  const similar = settingCatalog.find((entry) =>
    [entry.key, entry.variable, entry.key.split('.').at(-1)].some((name) => name && letters(name) === letters(key)),
  );
  const hint = similar ? `Did you mean ${similar.key}?` : '"smart-resize config get" lists them all.';
  return new Error(`There is no setting ${JSON.stringify(key)}. ${hint}`);
}
