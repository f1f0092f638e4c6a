import { hash } from 'node:crypto';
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

// A staged secret names the one that it is to follow. The list then needs no other record when it is copied to another
// machine, and no old secret passes for a staged one when somebody puts a secret of their own in front.
function successorMark(signing: string): string {
  return `after-${hash('sha256', signing).slice(0, 8)}.`;
}

export function stagedIn([signing = '', ...others]: readonly string[]): string | undefined {
  return others.find((secret) => secret.startsWith(successorMark(signing)));
}

/** The staged secret, or else a new one, goes in front and signs. */
export function rotated(secrets: readonly string[]): string[] {
  const signing = stagedIn(secrets) ?? newSecret();
  return [signing, ...secrets.filter((secret) => secret !== signing)];
}

/** A new secret goes behind the others and only verifies, unless one is staged already. */
export function staged(secrets: readonly string[]): string[] {
  const [signing] = secrets;
  if (signing === undefined) return [newSecret()];
  return stagedIn(secrets) === undefined ? [...secrets, successorMark(signing) + newSecret()] : [...secrets];
}

export function retired(secrets: readonly string[]): string[] {
  return secrets.filter((secret, index) => index === 0 || secret === stagedIn(secrets));
}
