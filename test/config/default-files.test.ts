import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'dotenv';
import { expect, it, onTestFinished, vi } from 'vitest';
import { z } from 'zod';
import { settingCatalog } from '../../src/config/catalog.js';
import { ConfigFile, defineConfig, env } from '../../src/config/index.js';
import { schema } from '../../src/config/schema.js';
import { resolveSettings } from '../../src/config/settings.js';
import { projectRoot } from '../support/folders.js';

const read = (name: string) => readFileSync(join(projectRoot, name), 'utf8');
const at = (settings: any, key: string) => key.split('.').reduce((value, name) => value?.[name], settings);
const withVariables = settingCatalog.filter(({ variable }) => variable);
// Unset, the port also keeps a worker from listening, so its default is not the schema's.
const defaults = { ...resolveSettings({}, {}), port: 3000 };

function keysOf(object: z.ZodObject): string[] {
  return Object.entries(object.shape).flatMap(([name, field]) => {
    const inner = field instanceof z.ZodDefault || field instanceof z.ZodPrefault ? field.unwrap() : field;
    return inner instanceof z.ZodObject ? keysOf(inner).map((key) => `${name}.${key}`) : [name];
  });
}

function runConfig(text: string, variables: (name: string, fallback: unknown) => unknown) {
  const body = text.replace(/^import .*/, '').replace('export default', 'return');
  return new Function('defineConfig', 'env', body)(defineConfig, variables);
}

it('lists every setting of the schema in the catalog', () => {
  const keys = settingCatalog.map(({ key }) => key).filter((key) => !key.startsWith('sources.'));
  expect(keys.sort()).toEqual(keysOf(schema).sort());
});

it("gives the schema's own default wherever the catalog shows a value", () => {
  for (const entry of settingCatalog.filter((entry) => !entry.default.includes(' ') && entry.key !== 's3.endpoint')) {
    if (entry.default === 'none') {
      expect([null, undefined, '', {}], entry.key).toContainEqual(at(defaults, entry.key));
    } else {
      const input = entry.key.split('.').reduceRight<any>((value, name) => ({ [name]: value }), entry.default);
      expect(at(resolveSettings(input, {}), entry.key), entry.key).toEqual(at(defaults, entry.key));
    }
  }
});

it('has the catalog as the table in docs/settings.md', () => {
  const table = read('docs/settings.md').split('## All settings')[1]!.split('\n## ')[0]!;
  const rows = table.split('\n').filter((line) => line.startsWith('| `'));
  const cells = rows.map((row) =>
    row
      .replaceAll('`', '')
      .split('|')
      .slice(1, -1)
      .map((cell) => cell.trim()),
  );
  expect(cells).toEqual(
    settingCatalog.map((entry) => [entry.key, entry.variable ?? '', entry.default, entry.description]),
  );
});

it('has every variable in .env.example, with its default', () => {
  const variables = parse(read('config/.env.example').replace(/^# (?=[A-Z\d_]+=)/gm, ''));
  expect(Object.keys(variables).sort()).toEqual(withVariables.map(({ variable }) => variable).sort());
  expect(resolveSettings({}, variables)).toEqual(defaults);
});

it('has every setting in the default config file, each reading its own variable', () => {
  const file = ConfigFile.open(join(projectRoot, 'config/smart-resize.js'));
  for (const { key, variable } of settingCatalog) {
    expect(file.variableAt(key.startsWith('sources.') ? `${key}.location` : key), key).toBe(variable);
    expect(file.render()).toMatch(new RegExp(`\\b${key.split('.').at(-1)}[:\`]`));
  }
});

it('changes no default in the default config file, nor by the lines that it has commented out', () => {
  const text = read('config/smart-resize.js');
  const uncommented = text.replace(/^( +)\/\/ (?=[a-z]\w*: .*,$)/gm, '$1');
  const resolved = (source: string) =>
    resolveSettings({ ...runConfig(source, (_, fallback) => fallback), port: 3000 }, {});
  expect(resolved(text)).toEqual(defaults);
  const examples = { defaults: { quality: 75 }, presets: expect.anything(), watermarks: expect.anything() };
  expect(resolved(uncommented)).toEqual({ ...defaults, ...examples });

  const stated = [...text.matchAll(/Default: (.+?)(?:\. .*)?\n +(\w+):/g)];
  expect(stated.length).toBeGreaterThan(10);
  for (const [, value, name] of stated) expect(value).toBe(settingCatalog.find(({ key }) => key === name)?.default);
});

it('takes the fallback of env() for a variable that is unset or empty', () => {
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('SET', 'off').stubEnv('EMPTY', '').stubEnv('UNSET', undefined);
  expect(['SET', 'EMPTY', 'UNSET'].map((name) => env(name, 5))).toEqual(['off', 5, 5]);
});
