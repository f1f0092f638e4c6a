import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import { temporaryFolder } from '../../support/folders.js';
import { plain, quarters, red, svg, svgQuarters } from './pictures.js';
import { colorsOf, expectColor, expectQuarters, render, renderAll, sizeOf } from './rendering.js';

describe('SVG', () => {
  it.each([
    ['width="2in" height="1in"', [192, 96]],
    ['width="50.8mm" height="2.54cm"', [192, 96]],
    ['width="144pt" height="6pc"', [192, 96]],
    ['width="12em" height="96PX"', [192, 96]],
    ['width="100%" height="100%" viewBox="0,0,200,100"', [200, 100]],
    ['height="50" viewBox="0 0 2 1"', [100, 50]],
    ['viewBox="0 0 1.5 1"', [75, 50]],
    ['viewBox="0 0 200 100" style="width:100%;height:100%"', [200, 100]],
    ['', [300, 150]],
  ])('lays out <svg %s> as browsers do', async (attributes, size) => {
    const output = await render(Buffer.from(svg(attributes, svgQuarters)));
    expect(await sizeOf(output)).toEqual(size);
    await expectQuarters(output, quarters);
  });

  it('counts 96 pixels to the inch inside the drawing too', async () => {
    const drawing = svg('width="192" height="96"', '<rect width="1in" height="1in"/>');
    const colorAt = await colorsOf(await render(Buffer.from(drawing), { width: 400 }));
    expect([colorAt(0.49, 0.98)[3], colorAt(0.51, 0.5)[3]]).toEqual([255, 0]);
  });

  it('draws a tiny drawing sharp at the asked size', async () => {
    const output = await render(Buffer.from(svg('viewBox="0 0 2 2"', '<rect width="1" height="2"/>')), { width: 1000 });
    const colorAt = await colorsOf(output);
    expect(await sizeOf(output)).toEqual([1000, 1000]);
    expect([colorAt(0.499, 0.5)[3], colorAt(0.501, 0.5)[3]]).toEqual([255, 0]);
  });

  it('draws a huge drawing at the asked size only', async () => {
    const data = Buffer.from(svg('width="3000000" height="2000000"', svgQuarters));
    await expectQuarters(await render(data, { width: 60 }), quarters);
    expect((await renderAll(data, [{}]))[0]).toMatchObject({ code: 'output_too_large' });
  });

  const drawing = svg('viewBox="0 0 30 20"', `<title>é</title>${svgQuarters}`);
  const declared = (encoding: string) => `<?xml version="1.0" encoding="${encoding}"?>\r\n${drawing}`;
  it.each(
    Object.entries({
      'a byte order mark': Buffer.from(`\ufeff${declared('UTF-8')}`),
      'UTF-16': Buffer.from(`\ufeff${declared('UTF-16')}`, 'utf16le'),
      'big-endian UTF-16': Buffer.from(`\ufeff${declared('UTF-16')}`, 'utf16le').swap16(),
      'Latin-1': Buffer.from(declared('ISO-8859-1'), 'latin1'),
      gzip: gzipSync(drawing),
      'a long comment first': Buffer.from(`\n\n<!-- <svg width="1"> ${'licence '.repeat(2000)} -->${drawing}`),
      entities: Buffer.from(
        `<!DOCTYPE svg PUBLIC "-//W3C//DTD SVG 1.1//EN" "svg11.dtd" [<!ENTITY ns "http://www.w3.org/2000/svg">]>` +
          drawing.replace('http://www.w3.org/2000/svg', '&ns;'),
      ),
    }),
  )('reads a file saved with %s', async (_, data) => {
    await expectQuarters(await render(data, { width: 90 }), quarters);
  });

  it('draws embedded pictures and loads nothing outside itself', async () => {
    const picture = await plain(4, 4, red).png().toBuffer();
    const file = join(temporaryFolder(), 'outside.png');
    writeFileSync(file, picture);
    let requests = 0;
    const server = createServer((_, response) => response.end((requests++, picture))).listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');

    const middleOf = async (href: string) => {
      const data = Buffer.from(svg('width="8" height="8"', `<image width="8" height="8" xlink:href="${href}"/>`));
      return (await colorsOf(await render(data)))(0.5, 0.5);
    };
    expectColor(await middleOf(`data:image/png;base64,${picture.toString('base64')}`), [...red, 255]);
    for (const href of [file, pathToFileURL(file).href, `http://127.0.0.1:${(server.address() as AddressInfo).port}/`])
      expect((await middleOf(href))[3]).toBe(0);
    expect(requests).toBe(0);
  });

  it('refuses entities that multiply, and gzip that unpacks past the limit', async () => {
    const entities = Array.from({ length: 10 }, (_, n) => `<!ENTITY e${n + 1} "${`&e${n};`.repeat(10)}">`).join('');
    const laughs = `<!DOCTYPE svg [<!ENTITY e0 "ha">${entities}]>${svg('width="8" height="8"', '<text>&e10;</text>')}`;
    expect((await renderAll(Buffer.from(laughs), [{}]))[0]).toMatchObject({ code: 'broken_image' });
    const packed = gzipSync(svg('', ' '.repeat(1e6)));
    expect((await renderAll(packed, [{}], { maxSourceBytes: 1e5 }))[0]).toMatchObject({ code: 'source_too_large' });
  });
});
