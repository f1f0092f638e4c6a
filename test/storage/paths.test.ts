import { posix, win32 } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { normalizePath } from '../../src/storage/paths.js';

const paths = fc.string({ unit: fc.constantFrom('/', '/', '\\', '.', '..', 'a', 'b', '\0'), maxLength: 12 });

test.each([
  ['/a//./b/', 'a/b'],
  ['a/../b', 'b'],
  ['a/..', ''],
  ['a\\b', 'a\\b'],
  ['...', '...'],
  ['a/../..', null],
  ['a\\..\\b', null],
  ['a\0', null],
])('normalizes %j to %j', (path, normal) => expect(normalizePath(path)).toBe(normal));

test('a normalized path is final, and stays inside on every system', () => {
  fc.assert(
    fc.property(paths, (path) => {
      const normal = normalizePath(path);
      fc.pre(normal !== null);
      expect(normalizePath(normal!)).toBe(normal);
      expect(posix.join('/root', normal!, '/')).toBe(posix.join('/root', path, '/'));
      expect(posix.join('/root', normal!)).toMatch(/^\/root(\/|$)/);
      expect(win32.join('C:\\root', normal!)).toMatch(/^C:\\root(\\|$)/);
    }),
    { numRuns: 1000 },
  );
});
