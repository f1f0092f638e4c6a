import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { planGeometry } from '../../src/thumbnail/geometry.js';
import { baseSpec, modes } from '../../src/thumbnail/spec.js';
import { vectors } from '../support/vectors.js';

const plan = ([width, height]: number[], options: any) => planGeometry({ width, height }, { ...baseSpec, ...options });
const sizeOf = (source: number[], options: any) => {
  const { window } = plan(source, options);
  return [window.width, window.height];
};

describe('geometry', () => {
  it.each(vectors('resize-geometry'))('sizes $source as $mode $width x $height', ({ source, output, ...options }) => {
    expect(sizeOf(source, { ...options, upscale: true })).toEqual(output);
  });

  it.each(vectors('resize-offset'))('shifts a crop of $source by $offset', ({ source, sourceRect, ...options }) => {
    const { scaled, window } = plan(source, { ...options, mode: 'crop', upscale: true });
    const [x, y] = [source[0] / scaled.width, source[1] / scaled.height];
    [window.left * x, window.top * y, window.width * x, window.height * y].forEach((value, index) =>
      expect(Math.abs(value - sourceRect[index])).toBeLessThanOrEqual(1),
    );
  });

  it('keeps the asked shape when a crop is larger than the original', () => {
    expect(sizeOf([300, 100], { mode: 'crop', width: 400, height: 400 })).toEqual([100, 100]);
    expect(sizeOf([100, 300], { mode: 'crop', width: 400, height: 200 })).toEqual([100, 50]);
  });

  it('enlarges for exact alone, unless told to', () => {
    expect(sizeOf([30, 20], { mode: 'exact', width: 90, height: 90 })).toEqual([90, 90]);
    expect(sizeOf([30, 20], { mode: 'fit', width: 90, height: 90 })).toEqual([30, 20]);
  });

  it('centres a crop on the focus, as far as the edges allow', () => {
    const leftFor = (x: number) =>
      plan([800, 200], { mode: 'crop', width: 100, height: 100, focus: [x, 0.5] }).window.left;
    expect([0, 0.25, 1].map(leftFor)).toEqual([0, 50, 300]);
  });

  it('always gives a window of whole pixels inside the scaled picture', () => {
    const side = fc.integer({ min: 1, max: 20_000 });
    const asked = fc.oneof(fc.constant(0), fc.integer({ min: 1, max: 8192 }));
    const shift = fc.integer({ min: -9000, max: 9000 });
    const sizing = fc.record({
      width: asked,
      height: asked,
      mode: fc.constantFrom(...modes),
      upscale: fc.boolean(),
      offset: fc.tuple(shift, shift),
    });
    fc.assert(
      fc.property(side, side, sizing, (width, height, options) => {
        const { scaled, window } = plan([width, height], options);
        expect(Object.values(window).every(Number.isInteger)).toBe(true);
        expect(Math.min(window.width - 1, window.height - 1, window.left, window.top)).toBeGreaterThanOrEqual(0);
        expect(window.left + window.width).toBeLessThanOrEqual(scaled.width);
        expect(window.top + window.height).toBeLessThanOrEqual(scaled.height);
        if (!options.upscale && options.mode !== 'exact')
          expect(scaled.width <= width && scaled.height <= height).toBe(true);
      }),
      { numRuns: 2000 },
    );
  });
});
