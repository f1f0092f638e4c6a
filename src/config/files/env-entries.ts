import { lineAt, TextFileError } from '../text-file.js';

/** Where one variable stands in the text of a .env file. */
export interface EnvEntry {
  readonly key: string;
  /** False for a lone `KEY`. */
  readonly hasSeparator: boolean;
  readonly valueStart: number;
  readonly valueEnd: number;
  /** The quote around the value, or '' for a bare one. */
  readonly quote: string;
}

const lineEnd = /[^\S\r\n]*(?:#[^\r\n]*)?(?:\r\n?|\n|$)/y;
const opening = /[^\S\r\n]*(?:export[ \t]+)?([\w.-]+)([^\S\r\n]*=|:(?=[ \t]))?/y;
const gapBeforeValue = /[^\S\r\n]*(?=[^\s#])/y;
// As in dotenv, a quote ends the value only where nothing but a comment follows it.
const quotedValue = /(['"`])(?:\\\1|(?!\1)[^])*\1(?=[^\S\r\n]*(?:[#\r\n]|$))/y;
const bareValue = /[^#\r\n]*[^#\s]/y;

/** Finds every entry. Refuses a line that dotenv would skip or misread without a word. */
export function scanEntries(text: string, file: string): EnvEntry[] {
  const entries: EnvEntry[] = [];
  let at = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    at += match?.[0].length ?? 0;
    return match;
  };
  // The line itself stays out of the message, as it may hold a secret.
  const refuse = (reason: string): TextFileError => new TextFileError(file, lineAt(text, at), reason);

  while (at < text.length) {
    if (take(lineEnd)) continue;
    const [, key, separator] = take(opening) ?? [];
    if (key === undefined) throw refuse('expected KEY=value or a # comment');

    if (separator !== undefined) take(gapBeforeValue);
    const valueStart = at;
    const quote = separator === undefined ? '' : (take(quotedValue)?.[1] ?? '');
    if (separator !== undefined && quote === '' && isUnclosed(take(bareValue)?.[0] ?? '')) {
      throw refuse(`the value of ${key} opens a quote that is not closed`);
    }
    entries.push({ key, hasSeparator: separator !== undefined, valueStart, valueEnd: at, quote });
    if (!take(lineEnd)) throw refuse('expected KEY=value or a # comment');
  }
  return entries;
}

function isUnclosed(value: string): boolean {
  return /^['"`]/.test(value) && !value.includes(value.charAt(0), 1);
}
