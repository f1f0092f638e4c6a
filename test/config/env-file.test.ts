import fs from 'node:fs';
import { join } from 'node:path';
import { parse } from 'dotenv';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { EnvFile } from '../../src/config/files/env-file.js';
import { temporaryFolder } from '../support/folders.js';
import { vectors } from '../support/vectors.js';

const pathWith = (content?: string | Buffer) =>
  join(temporaryFolder(content === undefined ? {} : { '.env': content }), '.env');

it.each(vectors('env-file'))('holds reference case %#', ({ before, set, after, variables }) => {
  const path = pathWith(before || undefined);
  const file = EnvFile.open(path).set(set).write();
  expect(fs.readFileSync(path, 'utf8')).toBe(after);
  expect(file.getVariables()).toEqual(variables);
});

it.each<[string, string | null, string]>([
  ['A=1\n', 'two words', 'A="two words"\n'],
  ['A=1\n', '#fff', 'A="#fff"\n'],
  ['A="1"\n', 'say "hi"', `A='say "hi"'\n`],
  ['A="1"\n', `it's "ok"`, 'A=`it\'s "ok"`\n'],
  ['', String.raw`C:\new\photos`, `A='C:\\new\\photos'\n`],
  ['', 'C:\\photos\\', 'A=C:\\photos\\\n'],
  ['', 'one\ntwo', 'A="one\\ntwo"\n'],
  ['', null, 'A=null\n'],
  ['B=1', '2', 'B=1\nA=2\n'],
  ["A='1'\n", '2', "A='2'\n"],
  ['A=1   # why\n', '2', 'A=2   # why\n'],
  ['A= # why\n', '2', 'A=2 # why\n'],
  ['A=# why\n', '2', 'A=2 # why\n'],
  ['A=1\nA=2\n', '3', 'A=1\nA=3\n'],
  ['A = 1\r\nB=2\r\n', '3', 'A = 3\r\nB=2\r\n'],
  ['B=2\r\n', '3', 'B=2\r\nA=3\r\n'],
  ['A\nB=2\n', 'x', 'A=x\nB=2\n'],
  ['B="one\nA=inside\n"\n', '1', 'B="one\nA=inside\n"\nA=1\n'],
])('in %j sets A to %j', (before, value, after) => {
  expect(EnvFile.open(pathWith(before)).set('A', value).render()).toBe(after);
});

it('adds empty lines between entries and at the end', () => {
  const file = EnvFile.open(pathWith('A=1')).addEmptyLine().set('B', 2).addEmptyLine();
  expect(file.render()).toBe('A=1\n\nB=2\n\n');
});

it('keeps the encoding and permissions of a file from PowerShell, and makes a new file private', () => {
  const path = pathWith(Buffer.from('\uFEFFA=Zoë\r\n', 'utf16le'));
  fs.chmodSync(path, 0o640);
  const file = EnvFile.open(path).set('B', 2).write().write(`${path}.copy`);
  expect(file.getVariables()).toEqual({ A: 'Zoë', B: '2' });
  expect(fs.readFileSync(path)).toEqual(Buffer.from('\uFEFFA=Zoë\r\nB=2\r\n', 'utf16le'));
  expect([path, `${path}.copy`].map((name) => fs.statSync(name).mode & 0o777)).toEqual([0o640, 0o600]);
});

it.each([
  ['A=1\nSECRET hunter2\n', 'line 2: expected KEY=value or a # comment'],
  ['A=1\r\n\r\n=hunter2', 'line 3: expected KEY=value or a # comment'],
  ['A="hunter2\nB="2"\n', 'line 1: the value of A opens a quote that is not closed'],
])('refuses %j with its line, without showing it', (text, reason) => {
  const path = pathWith(text);
  expect(() => EnvFile.open(path)).toThrow(expect.objectContaining({ message: `${path}, ${reason}` }));
});

it.each<[string, any]>([
  ['A', '\'"` # all three quotes\' #" #` #\n\\n'],
  ['A', 'a\0b'],
  ['A', undefined],
  ['A', NaN],
  ['A B', '1'],
  ['A=1\nB', '1'],
])('refuses %j = %j, and sets nothing else of the same call', (key, value) => {
  const file = EnvFile.open(pathWith('Z=1\n'));
  expect(() => file.set({ Z: 2, [key]: value })).toThrow(/Expected|cannot be written/);
  expect(file.render()).toBe('Z=1\n');
});

const key = fc.constantFrom('A', 'B', 'a', 'LONG_NAME');
const awkward = fc.string({ unit: fc.constantFrom(...'an1 #=$\\\'"`\n\r\té写'), maxLength: 8 });
const line = fc.oneof(
  fc.constantFrom('', '  ', '# A=1', '#', 'A'),
  fc
    .tuple(
      fc.constantFrom('', '  ', 'export '),
      key,
      fc.constantFrom('=', ' = '),
      fc.constantFrom('', 'x', 'x y', '"x # y"', "'x'", '"x\ny"', '""', '`x`', '"x\\"y"'),
      fc.constantFrom('', ' ', ' # note'),
    )
    .map((parts) => parts.join('')),
);
const envText = fc.tuple(fc.array(line), fc.constantFrom('\n', '\r\n')).map(([lines, end]) => lines.join(end));

it('writes an unchanged file back byte for byte', () => {
  const path = pathWith();
  const encoding = fc.constantFrom<BufferEncoding>('utf8', 'utf16le');
  fc.assert(
    fc.property(envText, encoding, fc.constantFrom('', '\uFEFF'), (text, name, bom) => {
      const bytes = Buffer.from(bom + text, name);
      fs.writeFileSync(path, bytes);
      EnvFile.open(path).write();
      expect(fs.readFileSync(path)).toEqual(bytes);
    }),
  );
});

it('sets a value so that dotenv reads it back, and keeps every other value and comment', () => {
  const path = pathWith();
  fc.assert(
    fc.property(envText, key, awkward, (text, name, value) => {
      fs.writeFileSync(path, text);
      const file = EnvFile.open(path);
      try {
        file.set(name, value);
      } catch (error) {
        // Only these can defeat every kind of quote.
        expect(value).toMatch(/^(?=[^]*["\\])(?=[^]*['\r])|\\$/);
        expect(error).toBeInstanceOf(RangeError);
        return;
      }
      expect(parse(file.render())).toEqual({ ...parse(text), [name]: value });
      expect(file.render().split('# note').length).toBe(text.split('# note').length);
    }),
    { numRuns: 2000 },
  );
});

it.each<any>([[null], [['a']]])('refuses %j in the place of a name or an object', (given) => {
  expect(() => EnvFile.open(pathWith('')).set(given)).toThrow("Expected a variable's name or an object");
});
