import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { parse } from 'dotenv';
import { describeValue } from '../../thumbnail/errors.js';
import { isRecord } from '../../thumbnail/options.js';
import { plainUtf8, readSavedText, TextFileError, type TextFormat, writeTextFile } from '../text-file.js';
import { type EnvEntry, scanEntries } from './env-entries.js';
import { lineEndOf, withFinalLineEnd } from './line-ends.js';

export type EnvValue = string | number | boolean | null;

/** Edits a .env file in place. What it writes, dotenv reads back as the same value. */
export class EnvFile {
  private tidiesEnd = false;

  private constructor(
    readonly path: string,
    private text: string,
    private readonly format: TextFormat,
  ) {}

  /** A missing file is empty, and is made on `write`, readable by its owner alone. */
  static open(path = '.env'): EnvFile {
    const { text, format } = readSavedText(path) ?? { text: '', format: plainUtf8 };
    scanEntries(text, path);
    return new EnvFile(resolve(path), text, format);
  }

  /** Changes a variable where it stands, or appends it. If one of several is refused, none is set. */
  set(key: string, value: EnvValue): this;
  set(values: Readonly<Record<string, EnvValue>>): this;
  set(keyOrValues: string | Readonly<Record<string, EnvValue>>, value?: EnvValue): this {
    if (typeof keyOrValues !== 'string' && !isRecord(keyOrValues))
      throw new TypeError(`Expected a variable's name or an object, but got ${describeValue(keyOrValues)}`);
    const pairs = typeof keyOrValues === 'string' ? [[keyOrValues, value] as const] : Object.entries(keyOrValues);
    this.text = pairs.reduce((text, pair) => withVariable(text, ...pair), this.text);
    this.tidiesEnd ||= pairs.length > 0;
    return this;
  }

  addEmptyLine(): this {
    this.text = withFinalLineEnd(this.text) + lineEndOf(this.text);
    this.tidiesEnd = false;
    return this;
  }

  getVariables(): Record<string, string> {
    return parse(this.text);
  }

  /** The text that `write` saves, with the byte-order mark if the file has one. */
  render(): string {
    return (this.format.hasBom ? '\uFEFF' : '') + this.body();
  }

  write(path = this.path): this {
    writeTextFile(path, this.body(), { format: this.format, mode: 0o600 });
    return this;
  }

  private body(): string {
    if (!this.tidiesEnd) return this.text;
    const content = this.text.trimEnd();
    const tail = this.text.slice(content.length);
    return content + lineEndOf(/[\r\n]/.test(tail) ? tail : this.text);
  }
}

function withVariable(text: string, key: string, value: unknown): string {
  if (!/^[\w.-]+$/.test(key)) {
    throw new TypeError(`Expected a variable's name to be letters, digits and _, but got ${describeValue(key)}`);
  }
  if (!isEnvValue(value)) {
    throw new TypeError(`Expected ${key} to be a string, number, boolean or null, but got ${describeValue(value)}`);
  }
  // Of two entries with one name, dotenv reads the last.
  const entry = scanEntries(text, '.env').findLast((candidate) => candidate.key === key);
  const expected = { ...parse(text), [key]: String(value) };
  const edited = spellings(value, entry)
    .map((spelling) => (entry ? replaceValue(text, entry, spelling) : appendEntry(text, key, spelling)))
    .find((candidate) => readsAs(candidate, expected));
  if (edited !== undefined) return edited;
  throw new RangeError(`The value of ${key} cannot be written so that dotenv reads it back, however it is quoted`);
}

function isEnvValue(value: unknown): value is EnvValue {
  return value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

/** Ways to write a value, the most fitting first. */
function spellings(value: EnvValue, entry: EnvEntry | undefined): string[] {
  const bare = String(value);
  if (value === null || typeof value === 'boolean') return [bare];
  if (/[\0\p{Surrogate}]/u.test(bare)) return [];

  const quotes = [entry?.quote || '"', '"', "'", '`'];
  const quoted = [...quotes.filter((quote) => !bare.includes(quote)), ...quotes].map((quote) =>
    quote === '"' ? `"${bare.replaceAll('\n', '\\n').replaceAll('\r', '\\r')}"` : quote + bare + quote,
  );
  const isNumeric = typeof value === 'number' || /^-?\d+(\.\d+)?$/.test(bare);
  const staysBare = entry ? entry.quote === '' && !/[\s#'"`]/.test(bare) : isNumeric;
  // A final backslash would escape the closing quote as soon as a later line offers another.
  return staysBare || bare.endsWith('\\') ? [bare, ...quoted] : [...quoted, bare];
}

function replaceValue(text: string, entry: EnvEntry, spelling: string): string {
  const rest = text.slice(entry.valueEnd);
  const wasEmpty = entry.valueStart === entry.valueEnd;
  const gap = wasEmpty && rest.startsWith('#') ? ' ' : '';
  return text.slice(0, entry.valueStart) + (entry.hasSeparator ? '' : '=') + spelling + gap + rest;
}

function appendEntry(text: string, key: string, spelling: string): string {
  return `${withFinalLineEnd(text)}${key}=${spelling}${lineEndOf(text)}`;
}

function readsAs(text: string, expected: Record<string, string>): boolean {
  try {
    scanEntries(text, '.env');
  } catch (error) {
    if (error instanceof TextFileError) return false;
    throw error;
  }
  return isDeepStrictEqual({ ...parse(text) }, expected);
}
