import { parseDocument } from 'yaml';
import { type Mistake, SettingsError, type Variables } from '../config/check-settings.js';
import type { SettingsInput } from '../config/schema.js';
import { resolveSettings, type Settings } from '../config/settings.js';
import { flag } from '../config/values.js';
import { isRecord } from '../thumbnail/options.js';
import { isWithin, noSuchSetting, valueAt, withValueAt } from './config-keys.js';

/** The settings in force, or what is wrong with them. */
export function tryResolve(
  input: SettingsInput,
  variables?: Variables,
): { settings?: Settings; mistakes: readonly Mistake[] } {
  try {
    return { settings: resolveSettings(input, variables), mistakes: [] };
  } catch (error) {
    if (error instanceof SettingsError) return { mistakes: error.mistakes };
    throw error;
  }
}

/**
 * What a text from the command line means for a setting: the first of its readings that is valid there. Mistakes that
 * other settings already have do not count, so that they can be mended one at a time.
 */
export function chooseValue(
  given: SettingsInput,
  key: string,
  readings: readonly unknown[],
  variables: Variables,
): unknown {
  const known = new Set(tryResolve(given).mistakes.map((mistake) => mistake.key));
  const attempts = readings.map((value) => {
    const { settings, mistakes } = tryResolve(withValueAt(given, key, value), variables);
    const own = mistakes.filter((mistake) => isRelated(mistake.key, key) || !known.has(mistake.key));
    return { value, inForce: valueAt(settings, key), mistakes: own };
  });

  const valid = attempts.find(({ mistakes }) => mistakes.length === 0);
  if (valid) {
    // However it was typed, a switch is written as true or false, and "off" for an address as null.
    if (valid.value === false && valid.inForce === '') return null;
    const isNormalised = valid.value !== undefined && (typeof valid.inForce === 'boolean' || valid.inForce === null);
    return isNormalised ? valid.inForce : valid.value;
  }

  const { mistakes = [] } = attempts.find(({ value }) => ['object', 'string'].includes(typeof value)) ?? {};
  const isUnknown = mistakes.some((mistake) => isWithin(key, mistake.key) && mistake.message.includes('no such'));
  if (isUnknown) throw noSuchSetting(key);
  const error = new SettingsError(mistakes);
  if (isWithin(key, 'board')) {
    error.message += `\nSet both at once: smart-resize config set board "{ username: ops, password: '...' }"`;
  }
  throw error;
}

function isRelated(first: string, second: string): boolean {
  return isWithin(first, second) || isWithin(second, first);
}

export function meansNone(text: string): boolean {
  return /^(null|none|)$/i.test(text.trim());
}

export function readingsOf(text: string): unknown[] {
  const word = text.trim();
  const readings: unknown[] = [];
  if (/^-?(0|[1-9]\d{0,14}|0?\.\d+|[1-9]\d*\.\d*[1-9])$/.test(word)) readings.push(Number(word));
  const { data: boolean } = flag.safeParse(word);
  if (boolean !== undefined) readings.push(boolean);
  if (/^[[{]/.test(word)) {
    // YAML reads JSON, and also what is left of it once a shell has eaten the quotes.
    const document = parseDocument(word);
    if (document.errors.length === 0) readings.push(withPairsSplit(document.toJS()));
  }
  return [...readings, text];
}

/** Without a space after its colon, YAML takes the pair in {width:400} for a key that has no value. */
function withPairsSplit(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withPairsSplit);
  if (!isRecord(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, inner]) => {
      const [, name, written] = (inner === null && /^([\w-]+):(.+)$/.exec(key)) || [];
      const document = written === undefined ? null : parseDocument(written);
      if (document === null || document.errors.length > 0) return [key, withPairsSplit(inner)];
      // A colour such as #fff is no comment.
      return [name, document.contents === null ? written : document.toJS()];
    }),
  );
}
