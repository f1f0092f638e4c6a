import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parsePattern, PatternError, requiredLength, Router } from '../../src/router/index.js';
import { vectors } from '../support/vectors.js';

const only = (pattern: string) => new Router().add('only', pattern);
const encodePath = (path: string) => path.split('/').map(encodeURIComponent).join('/');

describe('matching', () => {
  test.each(vectors('router-match'))('vector %#: $url', ({ routes, url, match, params }) => {
    const router = new Router();
    for (const { name, pattern } of routes) router.add(name, pattern);
    const expected = match === null ? null : { name: match, params };
    expect(router.match(encodePath(url))).toEqual(expected);
    expect(router.match(encodePath(url))).toEqual(expected);
  });

  test.each([
    ['/a/:p|^x*', '/a/xx', { p: 'xx' }],
    ['/a/:p|^x*', '/a/x/x', null],
    ['/1', '/01', null],
    ['/:p|^.$', '/%C3%A9', { p: 'é' }],
    ['/:p|^.$', '/🌅', { p: '🌅' }],
    ['/:p|^[a-z\\_\\-]+\\-\\d$', '/a_b-1', { p: 'a_b-1' }],
    ['/:名前', '/x', { 名前: 'x' }],
    ['/a/:p', '/a/b?c=/d%', { p: 'b' }],
    ['/a/:p', '/a/b%2Fc', { p: 'b/c' }],
    ['/a/:p', '/a/%2520', { p: '%20' }],
    ['/a/:p', '/a/%', null],
    ['/a/:p', '/a/%E0%A4', null],
  ])('%s reads %s as %j', (pattern, url, params) => {
    expect(only(pattern).match(url)?.params ?? null).toEqual(params);
  });

  test('agrees with trying each route in order of precedence', () => {
    const piece = fc.constantFrom('a', 'B', ':', ':?', ':?d', ':|^a$', ':?|b', ':*', ':?*');
    const pattern = fc
      .array(piece, { maxLength: 4 })
      .filter((pieces) => pieces.filter((text) => text.endsWith('*')).length < 2)
      .map((pieces) => pieces.map((text, at) => text.replace(':', `:p${at}`)).join('/'));
    const path = fc.array(fc.constantFrom('a', 'b', 'A', 'c'), { maxLength: 6 });
    fc.assert(
      fc.property(fc.array(pattern, { maxLength: 8 }), path, (patterns, parts) => {
        const router = new Router();
        patterns.forEach((text, at) => router.add(String(at), text));
        expect(router.match(parts.join('/'))).toEqual(matchOneByOne(patterns, parts));
      }),
      { numRuns: 3000 },
    );
  });
});

function matchOneByOne(patterns: string[], parts: string[]) {
  const routes = patterns.map((text, at) => {
    const segments = parsePattern(text);
    return { name: String(at), segments, statics: segments.filter(({ kind }) => kind === 'static').length };
  });
  routes.sort((a, b) => b.statics - a.statics || a.segments.length - b.segments.length);
  for (const { name, segments } of routes) {
    const values = [...parts];
    const wildcard = segments.findIndex((segment) => segment.kind === 'parameter' && segment.wildcard);
    if (wildcard !== -1 && parts.length > segments.length)
      values.splice(wildcard, 0, values.splice(wildcard, parts.length - segments.length + 1).join('/'));
    if (values.length > segments.length || values.length < requiredLength(segments)) continue;
    const params: Record<string, string | null> = {};
    const fits = segments.every((segment, at) => {
      if (segment.kind === 'static') return segment.text.toLowerCase() === values[at].toLowerCase();
      params[segment.name] = values[at] ?? segment.defaultValue;
      return values[at] === undefined || (segment.expression?.test(values[at]) ?? true);
    });
    if (fits) return { name, params };
  }
  return null;
}

describe('adding', () => {
  test.each([
    ['/:p|[a', 'not a regular expression'],
    ['/:a*/:b*', 'only one parameter can be a wildcard'],
    ['/:a*|x', 'cannot have an expression'],
    ['/:a/:a', 'used twice'],
    ['/:', 'identifier'],
    ['/:1st', 'identifier'],
    ['/:file.jpg', 'identifier'],
    ['/:__proto__', 'identifier'],
  ])('refuses %s', (pattern, reason) => {
    expect(() => only(pattern)).toThrow(reason);
  });

  test('any text is a pattern or a PatternError, and any text can be looked up', () => {
    const text = fc.string({ unit: fc.constantFrom(...'/:?|*ab%2[\\é') });
    fc.assert(
      fc.property(text, text, (pattern, url) => {
        let router;
        try {
          router = only(pattern);
        } catch (error) {
          return void expect(error).toBeInstanceOf(PatternError);
        }
        expect(router.match(url)?.name ?? 'only').toBe('only');
      }),
    );
  });

  test('refuses a name that is taken', () => {
    expect(() => only('/a').add('only', '/b')).toThrow('already been added');
  });
});

describe('building', () => {
  test.each(vectors('router-url'))('vector %#: $pattern', ({ pattern, params, url }) => {
    expect(decodeURIComponent(only(pattern).url('only', params))).toBe(url);
  });

  test.each([
    ['/:p?', {}, '/'],
    ['/:p?main', {}, '/'],
    ['/:a?0/:b', { b: 'x' }, '/0/x'],
    ['/feed/:page?1', { page: 1 }, '/feed'],
    ['/:p', { p: 'a/b c?#' }, '/a%2Fb%20c%3F%23'],
    ['/:p*', { p: '//host/a b/' }, '/host/a%20b'],
    ['/:constructor?', {}, '/'],
    ['/:p', { p: '\ud800' }, '/%EF%BF%BD'],
  ])('%s with %j gives %s', (pattern, params, url) => {
    expect(only(pattern).url('only', params)).toBe(url);
  });

  test('any value comes back from the URL built with it', () => {
    const router = only('/café/:a/:b');
    const value = fc.string({ unit: 'grapheme', minLength: 1 });
    fc.assert(
      fc.property(value, value, (a, b) => {
        expect(router.match(router.url('only', { a, b }))?.params).toEqual({ a, b });
      }),
    );
  });

  test('names an unknown route', () => {
    expect(() => only('/').url('other')).toThrow('No route is named "other"');
  });
});

describe('the cache', () => {
  test('is not spoilt by a caller who changes a result', () => {
    const router = only('/:p');
    for (let round = 0; round < 3; round++) {
      const match = router.match('/a')!;
      expect(match).toEqual({ name: 'only', params: { p: 'a' } });
      match.name = match.params.p = 'changed';
    }
  });

  test('forgets a miss when a route is added, and everything when cleared', () => {
    const router = only('/a');
    expect(router.match('/b')).toBeNull();
    expect(router.add('b', '/b').match('/b')?.name).toBe('b');
    expect(router.clearCache().cacheUsage()).toEqual({ entries: 0, bytes: 0 });
  });

  test.each([0, 1, 100])('stays within %i entries and its bytes under a flood', (maxEntries) => {
    const router = new Router({ maxEntries, maxBytes: 50_000 }).add('only', '/:p');
    for (const length of [1, 3000, 20_000, 1]) {
      for (let at = 0; at < 4000; at++) router.match(`/${'x'.repeat(length)}${at}`);
      expect(router.cacheUsage().entries).toBeLessThanOrEqual(maxEntries);
      expect(router.cacheUsage().bytes).toBeLessThanOrEqual(50_000);
    }
  });

  test('takes in a URL in demand when it is full', () => {
    const router = new Router({ maxEntries: 1 }).add('only', '/:p');
    router.match('/a');
    const before = router.cacheUsage().bytes;
    for (let at = 0; at < 40; at++) router.match('/a-longer-one');
    expect(router.cacheUsage().bytes).toBeGreaterThan(before);
  });
});
