import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { testResizer } from '../support/resizer.js';

describe('a new resizer', () => {
  it.each([
    ['8080', 8080],
    ['/run/app.sock', undefined],
    ['\\\\.\\pipe\\app', undefined],
  ])('starts in a host app whose PORT is %s', (given, port) => {
    vi.stubEnv('PORT', given);
    onTestFinished(() => void vi.unstubAllEnvs());
    expect(testResizer().resizer.settings.port).toBe(port);
  });

  it.each([
    ['media', 'media/vault', true],
    ['media', 'media', true],
    ['media', 'media-vault', false],
    ['media/open', 'media', false],
    ['http://127.0.0.1:1/photos/', 'http://127.0.0.1:1/photos/vault', true],
    ['http://127.0.0.1:1/photos', 'http://127.0.0.1:1/photos-vault', false],
  ])('with public %s and private %s, warns: %s', (media, location, warns) => {
    const { log } = testResizer({}, { sources: { media, vault: { location, private: true } } });
    const warning = expect.stringContaining('The private source vault lies inside media');
    expect(log.map(({ message }) => message)).toEqual(warns ? [warning] : []);
  });
});
