import { existsSync, readFileSync, rmSync } from 'node:fs';
import { relative } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { settingCatalog } from '../config/catalog.js';
import type { Variables } from '../config/check-settings.js';
import { ConfigFile } from '../config/files/config-file.js';
import { EnvFile, type EnvValue } from '../config/files/env-file.js';
import { newConfigPath } from '../config/files/import-config.js';
import { replaceFile } from '../config/files/replace-file.js';
import type { ConfigValue } from '../config/files/value-code.js';
import { loadConfig, type ProjectConfig } from '../config/load-config.js';
import { defaultFolders, schema, type SettingsInput } from '../config/schema.js';
import { isRecord } from '../thumbnail/options.js';
import { isSecretKey, isWithin, noSuchSetting, valueAt, withValueAt } from './config-keys.js';
import { Origins } from './config-origins.js';
import { masked } from './config-report.js';
import { chooseValue, meansNone, readingsOf, tryResolve } from './config-values.js';

export interface Change {
  readonly key: string;
  readonly value: unknown;
  /** From the project folder. */
  readonly file: string;
  /** A variable of the environment that wins over what was written. */
  readonly overriddenBy?: string;
}

type Assignment = readonly [key: string, value: unknown];

/** Validates a value, and writes it to the file in which it takes effect. */
export async function changeSetting(project: ProjectConfig, askedKey: string, text: string): Promise<Change[]> {
  if (askedKey.split('.').some((name) => name === '' || name === '__proto__')) throw noSuchSetting(askedKey);
  const origins = new Origins(project);
  const isLongSource = /^sources\.[^.]+$/.test(askedKey) && isRecord(valueAt(project.settings, askedKey));
  const isCleared = meansNone(text);
  const isLocation = isCleared ? usualFolderOf(askedKey) !== undefined : !text.trim().startsWith('{');
  const key = isLongSource && isLocation ? `${askedKey}.location` : askedKey;
  if (isCleared && key === 'sources') throw new Error('Name one source, as in: config set sources.media none');

  const groundwork = groundworkFor(project.settings, key, origins);
  const prepared = groundwork.reduce((settings, pair) => withValueAt(settings, ...pair), project.settings);
  const variables = isCleared ? variablesWithout(project, key) : process.env;
  const readings = isCleared ? waysToClear(key, origins) : readingsOf(text);
  const value = chooseValue(prepared, key, readings, variables);

  const edits = new Edits(project, origins);
  for (const pair of groundwork) edits.set(...pair);
  const changes = settingsIn(key, value).map((pair) => edits.set(...pair));
  const undo = edits.write();

  const isOverridden = changes.some((change) => change.overriddenBy !== undefined);
  if (isOverridden || (await tookEffect(project, key, withValueAt(prepared, key, value), variables))) return changes;
  undo();
  throw new Error(
    `Nothing was changed: the config file builds ${key} with code (a spread, a variable or its default) that would undo the ` +
      'change or lose other values. Edit the file by hand',
  );
}

/** Of media and uploads, which are always there. */
function usualFolderOf(key: string): unknown {
  return valueAt({ sources: defaultFolders }, key);
}

/** A setting that cannot be turned off goes back to its default. */
function waysToClear(key: string, origins: Origins): unknown[] {
  const usualFolder = key.endsWith('.location') && usualFolderOf(key.slice(0, -'.location'.length));
  if (usualFolder) return [usualFolder];
  // A group is cleared member by member, so that its comments and env() calls stay, and .env is cleared too.
  const members = settingCatalog.filter((entry) => entry.key.startsWith(`${key}.`));
  if (members.length === 0) return [null, undefined];
  const given = members.filter((entry) => origins.of(entry.key).from !== 'default');
  return [Object.fromEntries(given.map((entry) => [entry.key.slice(key.length + 1), undefined]))];
}

/** The variables as they will be once a setting's are cleared in .env. */
function variablesWithout({ fileVariables }: ProjectConfig, key: string): Variables {
  const own = settingCatalog.filter((entry) => isWithin(entry.key, key)).map(({ variable }) => variable);
  return Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !own.includes(name) || !fileVariables.has(name)),
  );
}

/** What must be written out first, so that setting one field of it does not drop the rest. */
function groundworkFor(given: SettingsInput, key: string, origins: Origins): Assignment[] {
  const [section = '', name, field] = key.split('.');
  if (section === 'priorityLevels' && name !== undefined && given.priorityLevels === undefined) {
    return [[section, schema.shape.priorityLevels.parse(undefined)]];
  }

  const mainField = valueAt({ sources: 'location', watermarks: 'image' }, section);
  const parent = `${section}.${name}`;
  const short = valueAt(given, parent) ?? valueAt({ sources: defaultFolders }, parent);
  if (typeof mainField !== 'string' || field === undefined || typeof short !== 'string') return [];
  const variable = origins.variableInFile(parent) ?? origins.of(parent).variable;
  if (variable === undefined) return [[parent, { [mainField]: short }]];
  throw new Error(
    `First write ${parent} in the config file as { ${mainField}: env('${variable}') }, then set ${field}`,
  );
}

/** An object for a group such as `s3` is taken apart, since its members can belong in different files. */
function settingsIn(key: string, value: unknown): Assignment[] {
  const isGroup = key !== 'sources' && settingCatalog.some((entry) => entry.key.startsWith(`${key}.`));
  if (!isGroup || !isRecord(value)) return [[key, value]];
  return Object.entries(value).map(([name, inner]) => [`${key}.${name}`, inner]);
}

function holdsPassword(key: string, value: unknown): boolean {
  const written = JSON.stringify(value ?? null);
  if (written === 'null') return false;
  return isSecretKey(key) ? /password|:\/\/.*@/i.test(key + written) : /:\/\/[^/"]*:[^/"]*@/.test(written);
}

async function tookEffect(
  project: ProjectConfig,
  key: string,
  expected: SettingsInput,
  variables: Variables,
): Promise<boolean> {
  const [section = ''] = key.split('.');
  const outcomeOf = (input: SettingsInput, inForce?: Variables): unknown => {
    const { settings, mistakes } = tryResolve(input, inForce);
    if (settings === undefined) return mistakes.map((mistake) => mistake.key);
    return JSON.parse(JSON.stringify(valueAt(settings, section) ?? null));
  };
  const wanted = outcomeOf(expected, variables);
  const reloaded = await loadConfig(project.folder).catch(() => null);
  return reloaded !== null && isDeepStrictEqual(outcomeOf(reloaded), wanted);
}

/** Changes to a project's two files, held until all of them are known to be possible. */
class Edits {
  private envFile?: EnvFile;
  private configFile?: ConfigFile;

  constructor(
    private readonly project: ProjectConfig,
    private readonly origins: Origins,
  ) {}

  set(key: string, value: unknown): Change {
    const origin = this.origins.of(key);
    const variable = this.variableToWrite(key, value);
    if (variable === undefined && holdsPassword(key, value)) {
      throw new Error(`A password does not belong in the config file. Write env('NAME') there, and put NAME in .env`);
    }
    const { path } = variable === undefined ? this.setInConfig(key, value) : this.setInEnv(variable, value);
    const file = relative(this.project.folder, path);
    return { key, value, file, ...(origin.from === 'environment' && { overriddenBy: origin.variable }) };
  }

  /** Returns a function that puts the files back as they were. */
  write(): () => void {
    const files = [this.envFile, this.configFile].filter((file) => file !== undefined);
    const before = files.map(({ path }) => ({ path, bytes: existsSync(path) ? readFileSync(path) : null }));
    for (const file of files) file.write();
    return () => before.forEach(({ path, bytes }) => (bytes ? replaceFile(path, bytes) : rmSync(path)));
  }

  /** A fixed value in the config file would shut out the setting's variable, so it goes to .env instead. */
  private variableToWrite(key: string, value: unknown): string | undefined {
    if (value instanceof Object && key !== 'secret') return undefined;
    const isDefaultInFile = this.origins.variableInFile(key) !== undefined && this.origins.of(key).from !== '.env';
    const isSecret = isSecretKey(key) || masked(key, value) !== value;
    return isDefaultInFile && !isSecret ? undefined : this.origins.variableFor(key);
  }

  private setInEnv(variable: string, value: unknown): EnvFile {
    this.envFile ??= EnvFile.open(this.project.envPath);
    return this.envFile.set(variable, Array.isArray(value) ? value.join(',') : ((value ?? '') as EnvValue));
  }

  private setInConfig(key: string, value: unknown): ConfigFile {
    this.configFile ??= ConfigFile.open(this.project.configPath ?? newConfigPath(this.project.folder));
    return this.configFile.set(key, value as ConfigValue);
  }
}
