import type { Command } from 'commander';
import { EnvFile } from '../config/files/env-file.js';
import { loadProjectConfig } from '../config/load-config.js';
import { Origins } from './config-origins.js';
import { retired, rotated, settingsAndSecrets, staged, stagedIn } from './key-ring.js';

interface KeyOptions {
  stage?: boolean;
  print?: boolean;
}

const printHelp = 'print the new value of SMART_RESIZE_SECRET for your secret store, and write nothing';

export function addKeyCommand(program: Command): void {
  const key = program
    .command('key')
    .description('change the secret that signs URLs')
    .addHelpText('after', '\nExamples:\n  $ smart-resize key rotate\n  $ smart-resize key retire');

  key
    .command('rotate')
    .description('sign with a new secret; URLs already issued keep working, and nothing is resized again')
    .option('--stage', 'only verify with the new secret until the next rotate, for a rolling deploy')
    .option('--print', printHelp)
    .addHelpText(
      'after',
      '\nExample, for a rolling deploy:\n  $ smart-resize key rotate --stage   # then deploy to every node\n' +
        '  $ smart-resize key rotate           # then deploy again',
    )
    .action((options: KeyOptions) =>
      options.stage ? changeSecrets(options, staged, afterStaging) : changeSecrets(options, rotated, afterRotating),
    );

  key
    .command('retire')
    .description('drop the old secrets; URLs signed with them stop working')
    .option('--print', printHelp)
    .addHelpText('after', '\nExample, once no cached page holds an old URL:\n  $ smart-resize key retire')
    .action((options: KeyOptions) => changeSecrets(options, retired, afterRetiring));
}

type Secrets = readonly string[];

async function changeSecrets(
  { print }: KeyOptions,
  change: (secrets: Secrets) => Secrets,
  describe: (before: Secrets, after: Secrets) => string,
): Promise<void> {
  const project = await loadProjectConfig();
  const { secrets: before } = settingsAndSecrets(project);
  const after = change(before);
  if (after.some((secret) => secret.includes(',') || secret !== secret.trim()))
    throw new Error('A secret in use has a comma or outer spaces, so a variable cannot hold it. Edit the list by hand');
  if (print) return console.log(after.join(','));
  if (after.join() === before.join()) return console.log(describe(before, after));

  const origins = new Origins(project);
  const variable = origins.variableFor('secret');
  const { from } = origins.of('secret');
  if (variable === undefined || from === 'environment') {
    const place = variable === undefined ? from : `the environment (${variable})`;
    throw new Error(`The secret is set in ${place}, which wins over .env. Add --print, and put the new value there`);
  }
  EnvFile.open(project.envPath).set(variable, after.join(',')).write();
  console.log(`${describe(before, after)}\nWrote ${variable} to .env. Restart every server and worker with it.`);
}

const firstSecret = 'There was no secret yet, so the new one signs at once.';

function afterStaging(before: Secrets): string {
  if (before.length === 0) return firstSecret;
  const state = stagedIn(before) ? 'A secret is staged already' : 'Staged a new secret';
  return `${state}: it only verifies. Once every node has it, "smart-resize key rotate" makes it sign.`;
}

function afterRotating(before: Secrets): string {
  if (before.length === 0) return firstSecret;
  const signer = stagedIn(before) ? 'The staged secret' : 'A new secret';
  return `${signer} now signs. URLs already issued keep working until "smart-resize key retire".`;
}

function afterRetiring(before: Secrets, after: Secrets): string {
  const count = before.length - after.length;
  if (count === 0) return 'There is no old secret to retire.';
  return `Retired ${count} old ${count === 1 ? 'secret' : 'secrets'}. URLs signed before the last rotation stop working.`;
}
