import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { replaceFile } from './files/replace-file.js';

/** How a text was saved, so that it can be saved the same way again. */
export interface TextFormat {
  readonly encoding: 'utf-8' | 'utf-16le' | 'utf-16be';
  readonly hasBom: boolean;
}

export interface SavedText {
  readonly text: string;
  readonly format: TextFormat;
}

export const plainUtf8: TextFormat = { encoding: 'utf-8', hasBom: false };

/** A file that cannot be understood, with the place of the first problem. */
export class TextFileError extends Error {
  override readonly name = 'TextFileError';

  constructor(
    readonly file: string,
    readonly line: number,
    readonly reason: string,
  ) {
    super(`${file}, line ${line}: ${reason}`);
  }
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split(/\r\n?|\n/).length;
}

/** The text of a file saved as UTF-8 or UTF-16, without its byte-order mark. Line ends stay as they are. */
export function decodeText(bytes: Uint8Array, name: string): string {
  return decodeSavedText(bytes, name).text;
}

export function readTextFile(path: string): string {
  return decodeText(readFileSync(path), path);
}

/** Like `readTextFile`, with the format for `writeTextFile`; null when there is no such file. */
export function readSavedText(path: string): SavedText | null {
  try {
    return decodeSavedText(readFileSync(path), path);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') return null;
    if (code === 'EISDIR') throw new Error(`${path} is a folder, where a file was expected`, { cause: error });
    throw error;
  }
}

/** Writes atomically. An existing file keeps its permissions and links; `mode` is for a new one. */
export function writeTextFile(path: string, text: string, options: { format?: TextFormat; mode?: number } = {}): void {
  const { encoding, hasBom } = options.format ?? plainUtf8;
  const bytes = Buffer.from(hasBom ? `\uFEFF${text}` : text, encoding === 'utf-8' ? 'utf8' : 'utf16le');
  replaceFile(path, encoding === 'utf-16be' ? bytes.swap16() : bytes, options.mode);
}

function decodeSavedText(view: Uint8Array, name: string): SavedText {
  const bytes = Buffer.from(view.buffer, view.byteOffset, view.byteLength);
  const encoding = detectEncoding(bytes);
  const decoded = encoding === 'utf-8' ? decodeUtf8(bytes, name) : decodeUtf16(bytes, encoding, name);
  const nul = decoded.indexOf('\0');
  if (nul !== -1) {
    const reason = "found a NUL byte: this is not text, or it mixes encodings (PowerShell's >> appends UTF-16)";
    throw new TextFileError(name, lineAt(decoded, nul), `${reason}. Save the file as UTF-8`);
  }
  const hasBom = decoded.startsWith('\uFEFF');
  return { text: hasBom ? decoded.slice(1) : decoded, format: { encoding, hasBom } };
}

function detectEncoding(bytes: Buffer): TextFormat['encoding'] {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';

  const firstZero = bytes.indexOf(0);
  if (firstZero === -1) return 'utf-8';
  // Whole lines of UTF-8 before the first zero mean that something else was appended to such a file.
  const opening = bytes.subarray(0, firstZero);
  if (opening.indexOf('\n') > 1 && isUtf8(opening)) return 'utf-8';

  // In UTF-16 the high byte of every ASCII character is zero, and its side gives the byte order.
  let lean = 0;
  for (let at = firstZero; at !== -1; at = bytes.indexOf(0, at + 1)) lean += at % 2 === 1 ? 1 : -1;
  if (Math.abs(lean) < bytes.length / 16 && isUtf8(bytes)) return 'utf-8';
  return lean >= 0 ? 'utf-16le' : 'utf-16be';
}

function decodeUtf8(bytes: Buffer, name: string): string {
  if (isUtf8(bytes)) return bytes.toString('utf8');
  const lines = bytes.toString('latin1').split(/\r\n?|\n/);
  const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
  const reason = 'the text is not UTF-8; its encoding is probably a legacy code page such as Windows-1252 ("ANSI")';
  throw new TextFileError(name, line, `${reason}. Save the file as UTF-8`);
}

function decodeUtf16(bytes: Buffer, encoding: 'utf-16le' | 'utf-16be', name: string): string {
  const units = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % 2)));
  const text = (encoding === 'utf-16be' ? units.swap16() : units).toString('utf16le');
  const broken = units.length < bytes.length ? text.length : text.search(/\p{Surrogate}/u);
  if (broken === -1) return text;
  const reason = 'this is not text, or it is UTF-16 that is cut off or mixed with another encoding';
  throw new TextFileError(name, lineAt(text, broken), `${reason}. Save the file as UTF-8`);
}
