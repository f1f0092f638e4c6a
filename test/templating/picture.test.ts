import fc from 'fast-check';
import { DomUtils, parseDocument } from 'htmlparser2';
import { describe, expect, it } from 'vitest';
import { candidatesFor, parseLayout } from '../../src/templating/candidates.js';
import { planGeometry } from '../../src/thumbnail/geometry.js';
import { baseSpec } from '../../src/thumbnail/spec.js';
import { testServer } from '../support/s3.js';
import { expectColor, factsOf, jpeg, plain, red } from '../support/images.js';
import { servedResizer, testResizer } from '../support/resizer.js';

const photo = await jpeg(red, 1000, 500);
const files = { 'media/a.jpg': photo };

const attributesOf = (html: string, tag = 'img') =>
  DomUtils.getElementsByTagName(tag, parseDocument(html)).map(({ attribs }) => attribs);
const candidatesIn = (srcset: string) =>
  srcset.split(', ').map((candidate) => candidate.split(' ') as [string, string]);
const descriptorsIn = (srcset: string) => candidatesIn(srcset).map(([, descriptor]) => descriptor);

describe('smart_srcset', () => {
  it('claims no more pixels than the upright original has', async () => {
    const turned = await plain(red, 1000, 500).withMetadata({ orientation: 6 }).jpeg().toBuffer();
    const vector = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 8 8"/>';
    const { resizer } = testResizer({ ...files, 'media/turned.jpg': turned, 'media/logo.svg': vector });
    expect(descriptorsIn(resizer.srcset('a.jpg', [1600, 400, '1200']))).toEqual(['400w', '1000w']);
    expect(descriptorsIn(resizer.srcset('turned.jpg', '400, 800', { upscale: true }))).toEqual(['400w', '500w']);
    expect(descriptorsIn(resizer.srcset('a.jpg', [400, 800], { ratio: '1:1' }))).toEqual(['400w', '500w']);
    expect(descriptorsIn(resizer.srcset('a.jpg', ['1x', '2x', '3x'], { width: 400 }))).toEqual(['1x', '2x', '2.5x']);
    expect(descriptorsIn(resizer.srcset('logo.svg', [400, 800]))).toEqual(['400w', '800w']);
  });

  it('has descriptors that are the widths of the thumbnails, for any original and ratio', () => {
    const side = fc.integer({ min: 1, max: 20_000 });
    const ratio = fc.option(fc.tuple(fc.integer({ min: 1, max: 30 }), fc.integer({ min: 1, max: 30 })));
    fc.assert(
      fc.property(side, side, fc.array(side, { minLength: 1 }), ratio, (width, height, widths, shape) => {
        for (const candidate of candidatesFor(
          parseLayout({ widths, ratio: shape }),
          { width, height, isVector: false },
          8192,
        )) {
          const { window } = planGeometry(
            { width, height },
            { ...baseSpec, ...candidate, mode: shape ? 'crop' : 'auto' },
          );
          expect(`${window.width}w`).toBe(candidate.descriptor);
        }
      }),
    );
  });
});

describe('smart_picture', () => {
  it('offers AVIF, WebP and a fallback at each width, all from one decode', async () => {
    const { resizer, get } = await servedResizer(files);
    const html = resizer.picture('a.jpg', {
      widths: [160, 320],
      ratio: [16, 9],
      sizes: '50vw',
      avif: true,
      placeholder: 'blur',
    });
    await resizer.idle();
    const [img] = attributesOf(html);
    expect(img).toMatchObject({
      width: '320',
      height: '180',
      loading: 'lazy',
      decoding: 'async',
      alt: '',
      sizes: '50vw',
    });

    const offered = [...attributesOf(html, 'source'), { ...img, type: 'image/jpeg' }] as any[];
    expect(offered.map(({ type }) => type)).toEqual(['image/avif', 'image/webp', 'image/jpeg']);
    for (const { type, srcset } of offered) {
      for (const [url, descriptor] of candidatesIn(srcset)) {
        const { headers, body } = await get(url);
        const { width, height } = await factsOf(body);
        expect([headers['content-type'], `${width}w`, width / height]).toEqual([type, descriptor, 16 / 9]);
      }
    }
    expect(resizer.stats()).toMatchObject({ decoded: 1, generated: 6, onDemand: 0 });
  });

  it('sizes a picture by density at its 1x width', () => {
    const [img] = attributesOf(
      testResizer(files).resizer.picture('a.jpg', { width: 300, densities: [1, 2], loading: 'eager' }),
    );
    expect(img).toMatchObject({
      width: '300',
      height: '150',
      loading: 'eager',
      src: expect.stringContaining('/300x0/'),
    });
    expect([descriptorsIn(img!.srcset!), img!.sizes]).toEqual([['1x', '2x'], undefined]);
  });

  it('keeps text as text', () => {
    const { resizer } = testResizer(files);
    const text = `"><script>alert('&amp;')</script>`;
    const html = resizer.picture(
      { path: 'a.jpg', alt: text },
      { sizes: text, class: text, attributes: { 'data-caption': text } },
    );
    expect(attributesOf(html)).toEqual([
      expect.objectContaining({ alt: text, sizes: text, class: text, 'data-caption': text }),
    ]);
    expect(attributesOf(resizer.picture(`https://example.com/${text}`))[0]!.src).toBe(`https://example.com/${text}`);
    expect(() => resizer.picture('a.jpg', { attributes: { [text]: 1 } })).toThrow('expected an attribute');
    expect(() => resizer.picture('a.jpg', { size: '1px' } as any)).toThrow('but got "size"');
    expect(resizer.picture(null)).toBe('');
  });

  it('writes each kind of value as its attribute needs it', () => {
    const { resizer } = testResizer(files);
    const imgOf = (options: any) => attributesOf(resizer.picture('a.jpg', options))[0]!;
    const attributes = { draggable: false, ismap: true, hidden: false, longdesc: new URL('https://example.com/') };
    const img = imgOf({ 'aria-hidden': true, 'data-zoom': false, attributes });
    expect(img).toMatchObject({ 'aria-hidden': 'true', 'data-zoom': 'false', draggable: 'false', ismap: '' });
    expect([img.hidden, img.longdesc]).toEqual([undefined, 'https://example.com/']);
    expect(() => imgOf({ class: ['a', 'b'] })).toThrow('expected class to be text or a number, but got ["a","b"]');
    expect(() => imgOf({ sizes: { small: '1px' } })).toThrow('expected sizes to be text');
  });

  it('takes an empty option as left out, as smart_resize does', () => {
    const { resizer } = testResizer(files);
    const empty: any = { width: 0, height: '0', ratio: false, loading: '', formats: null, decoding: undefined };
    for (const options of [empty, []]) expect(resizer.picture('a.jpg', options)).toBe(resizer.picture('a.jpg'));
    for (const options of [false, []] as any[])
      expect(resizer.srcset('a.jpg', [100], options)).toBe(resizer.srcset('a.jpg', [100]));
  });

  it('refuses a mode that a fixed shape would overrule', () => {
    const { resizer } = testResizer(files);
    expect(() => resizer.picture('a.jpg', { width: 90, height: 90, mode: 'fit' })).toThrow(
      'always crops, but got "fit"',
    );
    expect(() => resizer.srcset('a.jpg', { ratio: 1 }, 'exact')).toThrow('always crops, but got "exact"');
    expect(resizer.srcset('a.jpg', [90], { ratio: 1, mode: 'crop' })).toContain('/90x90_crop/');
  });

  it("keeps the asked width of another site's picture, and its attachment's shape", () => {
    const { resizer } = testResizer();
    const path = 'https://example.com/a.jpg';
    const boxOf = (image: any, options: object) =>
      attributesOf(resizer.picture(image, options)).map(({ width, height }) => [width, height])[0];
    expect(boxOf(path, { width: 300 })).toEqual(['300', undefined]);
    expect(boxOf({ path, width: 1000, height: 500 }, { width: 300 })).toEqual(['300', '150']);
    expect(boxOf({ path, width: 1000, height: 500 }, {})).toEqual(['1000', '500']);
  });

  it.each([true, false])(
    'uses a placeholder once it is known, also after a restart (useQueue: %s)',
    async (useQueue) => {
      const { resizer, root } = testResizer(files, { useQueue });
      const styleBy = (each: typeof resizer) =>
        attributesOf(each.picture('a.jpg', { widths: [100], placeholder: 'color' }))[0]!.style;
      expect(styleBy(resizer)).toBeUndefined();
      await resizer.idle();
      expect(styleBy(resizer)).toMatch(/^background-color:#d.[12].[12].;$/);
      await expectColor(Buffer.from(resizer.placeholder('a.jpg').split(',')[1]!, 'base64'), red);

      const restarted = testResizer({}, { root, useQueue }).resizer;
      styleBy(restarted);
      await restarted.idle();
      expect([styleBy(restarted), restarted.stats().decoded]).toEqual([styleBy(resizer), 0]);
    },
  );

  it('puts no placeholder behind transparency', async () => {
    const { resizer } = testResizer({
      'media/clear.png': await plain([...red, 100])
        .png()
        .toBuffer(),
    });
    resizer.picture('clear.png', { placeholder: true });
    await resizer.idle();
    expect(resizer.placeholder('clear.png')).toMatch(/^data:/);
    expect(resizer.picture('clear.png', { placeholder: true })).not.toContain('style');
  });

  it("takes a remote original's size from its attachment, or goes without until a worker has seen it", async () => {
    const { origin, requests } = await testServer((_, response) => response.writeHead(200, { etag: '"1"' }).end(photo));
    const { resizer } = testResizer({}, { sources: { far: `${origin}/photos` } });
    const imgOf = (image: any) => attributesOf(resizer.picture(image, { widths: [100, 2000] }))[0]!;
    expect(imgOf({ source: 'far', path: 'b.jpg', width: 1000, height: 500 })).toMatchObject({
      width: '1000',
      height: '500',
    });
    expect(imgOf(`${origin}/photos/a.jpg`).height).toBeUndefined();
    expect(requests).toHaveLength(0);
    await resizer.idle();
    expect(imgOf(`${origin}/photos/a.jpg`)).toMatchObject({ width: '1000', height: '500' });
  });
});
