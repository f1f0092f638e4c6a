import { hash } from 'node:crypto';
import { specOf } from './token.js';

/** One version of one file in a source. */
export interface Original {
  readonly source: string;
  readonly path: string;
  readonly version: string;
}

/** One thumbnail of one original: what is queued, locked, stored and waited for. */
export interface ThumbnailRef extends Original {
  readonly token: string;
  /** 64 hexadecimal digits. The first 32 are the original's key. */
  readonly id: string;
}

/** The version of an original that was missing at render time, or is remote and came without one. */
export const unknownVersion = '0';

const digest = (text: string): string => hash('sha256', text, 'hex').slice(0, 32);

/** An attachment's version. The dash sets it apart from versions that sources give, which can be checked. */
export function trustedVersion(given: string): string {
  return `a-${digest(given).slice(0, 16)}`;
}

export function isTrusted(version: string): boolean {
  return version.startsWith('a-');
}

/** Whether its id changes when the original or the watermark does. */
export function isVersioned({ version, token }: ThumbnailRef): boolean {
  return version !== unknownVersion && specOf(token)?.watermark?.version !== unknownVersion;
}

/** The same for every version, so that a purge finds them all. */
export function originalKey({ source, path }: Pick<Original, 'source' | 'path'>): string {
  return digest(`${source}:${path}`);
}

export function thumbnailRef({ source, path, version }: Original, token: string): ThumbnailRef {
  return { source, path, version, token, id: originalKey({ source, path }) + digest(`${version}/${token}`) };
}
