import type { ProjectConfig } from '../config/load-config.js';
import { newSecret, readSecretFile } from '../config/secret-file.js';
import { resolveSettings, type Settings } from '../config/settings.js';

export const secretVariable = 'SMART_RESIZE_SECRET';

/** A project's settings, and the secrets in use: the one that signs first. Empty when none was set or made yet. */
export function settingsAndSecrets(project: ProjectConfig): { settings: Settings; secrets: readonly string[] } {
  // Redis without a secret is a mistake in the settings, but the one that these commands are there to mend.
  const isSet = Boolean(project.settings.secret ?? process.env[secretVariable]?.trim());
  const settings = resolveSettings(isSet ? project.settings : { ...project.settings, secret: 'none yet' });
  if (isSet) return { settings, secrets: settings.secret ?? [] };
  const generated = readSecretFile(settings);
  return { settings, secrets: generated === null ? [] : [generated] };
}

// A rotated secret starts with its number, as in "k2.". A staged one is then simply newer than the one that signs,
// and the list needs no other record when it is copied to another machine.
function generationOf(secret: string): number {
  return Number(/^k(\d{1,9})\./.exec(secret)?.[1] ?? 1);
}

export function stagedIn([signing = '', ...others]: readonly string[]): string | undefined {
  return others.find((secret) => generationOf(secret) > generationOf(signing));
}

function nextSecret(secrets: readonly string[]): string {
  return `k${Math.max(0, ...secrets.map(generationOf)) + 1}.${newSecret()}`;
}

/** The staged secret, or else a new one, goes in front and signs. */
export function rotated(secrets: readonly string[]): string[] {
  const signing = stagedIn(secrets) ?? nextSecret(secrets);
  return [signing, ...secrets.filter((secret) => secret !== signing)];
}

/** A new secret goes behind the others and only verifies, unless one is staged already. */
export function staged(secrets: readonly string[]): string[] {
  return stagedIn(secrets) === undefined ? [...secrets, nextSecret(secrets)] : [...secrets];
}

export function retired(secrets: readonly string[]): string[] {
  return secrets.filter((secret, index) => index === 0 || secret === stagedIn(secrets));
}
