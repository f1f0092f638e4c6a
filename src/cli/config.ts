import type { Command } from 'commander';
import { loadProjectConfig } from '../config/load-config.js';
import type { SettingReport } from './config-report.js';

export function addConfigCommand(program: Command): void {
  const config = program
    .command('config')
    .description('show or change settings')
    .addHelpText('after', '\nExamples:\n  $ smart-resize config get\n  $ smart-resize config set maxStoreBytes 20GB');

  config
    .command('get')
    .description('show each value in force and where it came from, with secrets masked')
    .argument('[key]', 'a setting or a group of them, such as store or limits')
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExample:\n  $ smart-resize config get limits --json')
    .action(showSettings);

  config
    .command('set')
    .description('validate a value, and write it to the config file or .env')
    .argument('<key>', 'a dotted key, such as limits.maxSourceBytes')
    .argument('<value>', 'text, a number, on or off, a size, a JSON list or object, or none to clear it')
    .argument('[unit]', 'of a size or a time that is typed as two words, such as 500 mb')
    .addHelpText(
      'after',
      '\nExamples:\n  $ smart-resize config set sources.media photos\n' +
        '  $ smart-resize config set presets.card "{ width: 400, height: 300, mode: crop }"',
    )
    .action(setSetting);
}

async function showSettings(key: string | undefined, { json }: { json?: boolean }): Promise<void> {
  const { reportSettings } = await import('./config-report.js');
  const report = reportSettings(await loadProjectConfig(), key);
  console.log(json ? JSON.stringify(report, null, 2) : tableOf(report));
}

async function setSetting(key: string, value: string, unit: string | undefined): Promise<void> {
  const text = unit === undefined ? value : `${value} ${unit}`;
  if (unit !== undefined && !/^[\d.]+ [a-z]+$/i.test(text)) throw new Error('Put a value that has spaces in quotes');
  const [{ changeSetting }, { masked }] = await Promise.all([
    import('./config-change.js'),
    import('./config-report.js'),
  ]);
  const changes = await changeSetting(await loadProjectConfig(), key, text);
  if (changes.length === 0) console.log(`There is nothing to change in ${key}.`);
  for (const change of changes) {
    const shown = masked(change.key, change.value);
    console.log(
      shown === undefined
        ? `Cleared ${change.key} in ${change.file}.`
        : `Set ${change.key} to ${inWords(shown)} in ${change.file}.`,
    );
    if (change.overriddenBy) console.error(`But ${change.overriddenBy} is set in the environment, and wins over it.`);
  }
  if (key === 'secret') console.error('URLs signed with another secret stop working; "key rotate" would keep them.');
}

function tableOf(report: Record<string, SettingReport>): string {
  const rows = Object.entries(report).map(([key, { value, from, variable }]) => ({
    key,
    value: inWords(/Bytes$/.test(key) && typeof value === 'number' ? sizeInWords(value) : value),
    origin: variable ? `${variable} in ${from === 'environment' ? 'the environment' : from}` : from,
  }));
  const keyWidth = Math.max(...rows.map(({ key }) => key.length));
  const valueWidth = Math.min(40, Math.max(...rows.map(({ value }) => value.length)));
  return rows
    .map(({ key, value, origin }) => `${key.padEnd(keyWidth)}  ${value.padEnd(valueWidth)}  (${origin})`)
    .join('\n');
}

function inWords(value: unknown): string {
  if (value === null || value === '') return 'none';
  return typeof value === 'string' ? value : JSON.stringify(value);
}

function sizeInWords(bytes: number): string {
  const power = [4, 3, 2, 1].find((candidate) => bytes % 1024 ** candidate === 0) ?? 0;
  return `${bytes / 1024 ** power}${['', 'KB', 'MB', 'GB', 'TB'][power]}`;
}
