import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decodeText, readSavedText, readTextFile, writeTextFile } from '../../src/config/text-file.js';
import { temporaryFolder } from '../support/folders.js';

const savers = {
  'UTF-8': (text: string) => Buffer.from(text),
  'UTF-8 with a BOM': (text: string) => Buffer.from(`\uFEFF${text}`),
  'UTF-16LE': (text: string) => Buffer.from(text, 'utf16le'),
  'UTF-16LE with a BOM': (text: string) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  'UTF-16BE': (text: string) => Buffer.from(text, 'utf16le').swap16(),
  'UTF-16BE with a BOM': (text: string) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
};

describe.each(Object.entries(savers))('%s', (_name, save) => {
  it('gives the text that was saved', () => {
    const values = fc.array(fc.string({ unit: 'grapheme', maxLength: 8 }), { minLength: 1 });
    fc.assert(
      fc.property(values, (lines) => {
        const text = lines.map((value) => `title: ${value}\r\n`).join('');
        expect(decodeText(save(text), 'a.yaml')).toBe(text);
      }),
    );
  });

  it('is written back the same way', () => {
    const path = join(temporaryFolder({ a: save('name=Zoë 上海 🙂\r\n') }), 'a');
    const { text, format } = readSavedText(path)!;
    writeTextFile(path, `${text}b=2\r\n`, { format });
    expect(fs.readFileSync(path)).toEqual(save('name=Zoë 上海 🙂\r\nb=2\r\n'));
  });
});

it.each([
  ['a legacy code page', Buffer.from('a=1\r\nb=café\r\n', 'latin1'), /^a\.txt, line 2: .*Windows-1252.*as UTF-8$/],
  ['UTF-16 appended to UTF-8', Buffer.from('a=1\nb\0=\x002\0\n\0'), /^a\.txt, line 2: .*mixes encodings/],
  ['UTF-16 that is cut off', Buffer.from('\uFEFFa\nb', 'utf16le').subarray(0, -1), /^a\.txt, line 2: .*cut off/],
  ['UTF-32', Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]), /^a\.txt, line 1: .*as UTF-8$/],
])('names the file, line and cause for %s', (_name, bytes, message) => {
  expect(() => decodeText(bytes, 'a.txt')).toThrow(message);
});

describe('writeTextFile', () => {
  it('replaces the file in one step, with its permissions, and leaves nothing behind', () => {
    const folder = temporaryFolder({ a: 'old' });
    const path = join(folder, 'a');
    fs.chmodSync(path, 0o640);
    const reader = fs.openSync(path, 'r');
    writeTextFile(path, 'new', { mode: 0o600 });
    expect(fs.readFileSync(reader, 'utf8')).toBe('old');
    fs.closeSync(reader);
    expect([readTextFile(path), fs.statSync(path).mode & 0o777, fs.readdirSync(folder)]).toEqual(['new', 0o640, ['a']]);
  });

  it('writes through symbolic links, dangling ones too, and keeps hard links', () => {
    const folder = temporaryFolder({ real: 'old', twin: 'old' });
    fs.symlinkSync('real', join(folder, 'link'));
    fs.symlinkSync('later/file', join(folder, 'dangling'));
    fs.linkSync(join(folder, 'twin'), join(folder, 'hard'));
    for (const name of ['link', 'dangling', 'hard']) writeTextFile(join(folder, name), name);
    const texts = ['real', 'later/file', 'twin'].map((name) => readTextFile(join(folder, name)));
    expect(texts).toEqual(['link', 'dangling', 'hard']);
    expect(fs.lstatSync(join(folder, 'link')).isSymbolicLink()).toBe(true);
  });
});
