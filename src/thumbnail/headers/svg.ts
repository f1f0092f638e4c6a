import { constants, gunzipSync } from 'node:zlib';
import type { Size } from '../geometry.js';
import type { ReadBytes } from './header.js';

const pixelsPerUnit: ReadonlyMap<string, number> = new Map(
  Object.entries({
    '': 1,
    px: 1,
    in: 96,
    cm: 96 / 2.54,
    mm: 96 / 25.4,
    q: 96 / 101.6,
    pt: 96 / 72,
    pc: 16,
    em: 16,
    rem: 16,
    ex: 8,
    ch: 8,
  }),
);
/** What browsers give a picture that states no size. */
const defaultSize: Size = { width: 300, height: 150 };
export const headerBytes = 256 * 1024;

export interface SvgRoot {
  /** Where its opening tag starts and ends in the text. */
  readonly start: number;
  readonly end: number;
  readonly name: string;
  /** Each value keeps its quotes. */
  readonly attributes: ReadonlyMap<string, string>;
  /** In CSS pixels, not rounded. */
  readonly size: Size;
  readonly hasViewBox: boolean;
}

export const isGzip = (bytes: Buffer): boolean => bytes[0] === 0x1f && bytes[1] === 0x8b;

/** Decodes XML by its byte order mark, else by its declaration, else as UTF-8. */
export function decodeXml(bytes: Buffer): string {
  if (bytes[0] === 0xff || bytes[1] === 0) return new TextDecoder('utf-16le').decode(bytes);
  if (bytes[0] === 0xfe || bytes[0] === 0) return new TextDecoder('utf-16be').decode(bytes);
  const declared = /^<\?xml[^>]*encoding=["'](?!utf)([\w-]+)/i.exec(bytes.toString('latin1', 0, 200))?.[1];
  try {
    return new TextDecoder(declared).decode(bytes);
  } catch {
    return new TextDecoder().decode(bytes);
  }
}

/** Where the first element starts, after comments, instructions and a DOCTYPE with its declarations. */
function firstElementAt(text: string): number {
  let at = text.indexOf('<');
  while (at !== -1 && (text[at + 1] === '!' || text[at + 1] === '?')) {
    let end: number;
    if (text.startsWith('<!--', at)) end = text.indexOf('-->', at);
    else if (text[at + 1] === '?') end = text.indexOf('?>', at);
    else {
      const declaration = /(?:[^"'>[]|"[^"]*"|'[^']*')*[>[]/y;
      declaration.lastIndex = at;
      end = declaration.test(text) ? declaration.lastIndex : -1;
    }
    at = end === -1 ? -1 : text.indexOf('<', end);
  }
  return at;
}

function lengthInPixels(value = ''): number | undefined {
  const [, number = '', unit = ''] = /^([+\d.]+(?:e[+-]?\d+)?)([a-z]*)$/.exec(value.trim().toLowerCase()) ?? [];
  const pixels = Number(number) * (pixelsPerUnit.get(unit) ?? NaN);
  return pixels > 0 && pixels < Infinity ? pixels : undefined;
}

/** Null unless the document's root is `svg`. */
export function svgRoot(text: string): SvgRoot | null {
  const start = firstElementAt(text);
  const tag = /^<((?:[\w.-]+:)?svg)(?=[\s/>])((?:[^"'>]|"[^"]*"|'[^']*')*?)(?=\/?>)/.exec(text.slice(start));
  if (start === -1 || !tag) return null;
  const [whole, name = '', list = ''] = tag;
  const pairs = list.matchAll(/\s+([^\s=]+)\s*=\s*("[^"]*"|'[^']*')/gy);
  const attributes = new Map([...pairs].map(([, key = '', value = '']) => [key, value]));
  const valueOf = (key: string): string | undefined => attributes.get(key)?.slice(1, -1);

  const viewBox = (valueOf('viewBox') ?? '').trim().split(/[\s,]+/);
  const [boxWidth, boxHeight] = [lengthInPixels(viewBox[2]), lengthInPixels(viewBox[3])];
  const box = boxWidth && boxHeight ? { width: boxWidth, height: boxHeight } : null;
  const [width, height] = [lengthInPixels(valueOf('width')), lengthInPixels(valueOf('height'))];
  const size = {
    width: width ?? (box && height ? (height * box.width) / box.height : (box ?? defaultSize).width),
    height: height ?? (box && width ? (width * box.height) / box.width : (box ?? defaultSize).height),
  };
  return { start, end: start + whole.length, name, attributes, size, hasViewBox: box !== null };
}

/** Whole pixels. A drawing too small for them to hold its shape, such as a viewBox of 1.5 by 1, is scaled up. */
export function wholeSize({ width, height }: Size): Size {
  const isWhole = Number.isInteger(width) && Number.isInteger(height);
  const scale = isWhole ? 1 : Math.max(1, 50 / Math.min(width, height));
  const whole = (side: number): number => Math.min(Math.max(1, Math.round(side * scale)), 2 ** 24);
  return { width: whole(width), height: whole(height) };
}

export function svgSize(read: ReadBytes): Size | null {
  const start = read(0, headerBytes) ?? Buffer.alloc(0);
  // 8 kB of gzip hold any header, and cannot grow past 9 MB.
  const bytes = isGzip(start) ? gunzipSync(start.subarray(0, 8192), { finishFlush: constants.Z_SYNC_FLUSH }) : start;
  const root = svgRoot(decodeXml(bytes.subarray(0, headerBytes)));
  return root && wholeSize(root.size);
}
