import { ArgumentError } from '../thumbnail/errors.js';
import type { Description } from '../thumbnail/formats.js';
import { isAbsent, isRecord, oneOf, optionNames, parseFlag, type ResizeOptions } from '../thumbnail/options.js';
import { type CandidateOptions, type Layout, parseLayout } from './candidates.js';

export const placeholderKinds = ['blur', 'color'] as const;
export type PlaceholderKind = (typeof placeholderKinds)[number];

type AttributeValue = string | number | boolean | null | undefined;

export interface PictureOptions extends ResizeOptions, CandidateOptions {
  sizes?: string;
  /** The attachment's by default. */
  alt?: string | null;
  /** Offered before the fallback; `['webp']` by default. */
  formats?: readonly ('avif' | 'webp')[];
  /** Adds AVIF to the formats. */
  avif?: boolean;
  loading?: 'lazy' | 'eager';
  placeholder?: PlaceholderKind | boolean;
  priority?: string;
  class?: string;
  id?: string;
  title?: string;
  style?: string;
  fetchpriority?: 'high' | 'low' | 'auto';
  decoding?: 'async' | 'sync' | 'auto';
  /** Any other attributes of the `img`. */
  attributes?: Readonly<Record<string, AttributeValue>>;
}

export type Attributes = Record<string, unknown>;

export interface PictureRequest {
  readonly layout: Layout;
  readonly sizes: unknown;
  readonly formats: readonly ('avif' | 'webp')[];
  readonly placeholder: PlaceholderKind | null;
  readonly priority: unknown;
  readonly resizeOptions: Record<string, unknown>;
  readonly attributes: Attributes;
}

const attributeOptions = ['alt', 'class', 'id', 'title', 'style', 'fetchpriority', 'decoding'];
const ownOptions = [
  'widths',
  'densities',
  'width',
  'height',
  'ratio',
  'sizes',
  'formats',
  'avif',
  'loading',
  'placeholder',
  'priority',
  'attributes',
];
const modernFormats = ['avif', 'webp'] as const;

export function parsePlaceholder(value: unknown): PlaceholderKind {
  return oneOf('placeholder', value === true ? 'blur' : value === 'colour' ? 'color' : value, placeholderKinds);
}

export function parsePicture(given: unknown): PictureRequest {
  // PHP templates write an empty hash as [].
  const isEmpty = isAbsent(given) || given === false || (Array.isArray(given) && given.length === 0);
  const options = isEmpty ? {} : given;
  if (!isRecord(options)) throw new ArgumentError('the options of smart_picture', 'an object', given);
  const resizeOptions: Record<string, unknown> = {};
  const attributes: Attributes = {
    loading: oneOf('loading', isAbsent(options.loading) ? 'lazy' : options.loading, ['lazy', 'eager']),
    decoding: 'async',
  };
  for (const [name, value] of Object.entries(options)) {
    if (attributeOptions.includes(name) || /^(data|aria)-/.test(name)) setAttribute(attributes, name, value);
    else if (optionNames.some((option) => option === name)) resizeOptions[name] = value;
    else oneOf('an option of smart_picture', name, [...ownOptions, ...attributeOptions, ...optionNames]);
  }
  const extra = options.attributes ?? {};
  if (!isRecord(extra)) throw new ArgumentError('attributes', 'an object', extra);
  for (const [name, value] of Object.entries(extra)) setAttribute(attributes, name, value);

  const { sizes, placeholder, priority } = options;
  return {
    layout: parseLayout(options),
    sizes: printable('sizes', sizes),
    formats: parseFormats(options),
    placeholder: isAbsent(placeholder) || placeholder === false ? null : parsePlaceholder(placeholder),
    priority,
    resizeOptions,
    attributes,
  };
}

/** AVIF comes first, as a browser takes the first that it can show. */
function parseFormats({ formats, avif }: Record<string, unknown>): PictureRequest['formats'] {
  const listed: unknown = typeof formats === 'string' ? formats.split(/[\s,]+/).filter(Boolean) : (formats ?? ['webp']);
  if (!Array.isArray(listed)) throw new ArgumentError('formats', 'a list of avif and webp', formats);
  const chosen = listed.map((format) => oneOf('a format', format, modernFormats));
  if (!isAbsent(avif) && parseFlag('avif', avif)) chosen.push('avif');
  return modernFormats.filter((format) => chosen.includes(format));
}

/** These say yes and no in words, where `hidden` and its like do so by being there. */
const wordedAttributes = /^(aria-|data-|(draggable|contenteditable|spellcheck)$)/;

function setAttribute(attributes: Attributes, written: string, value: unknown): void {
  if (!/^[a-z][\w:.-]*$/i.test(written))
    throw new ArgumentError('an attribute', 'a name of letters, digits and - _ : .', written);
  if (value === undefined || value === null) return;
  const name = written.toLowerCase();
  attributes[name] = typeof value === 'boolean' && wordedAttributes.test(name) ? String(value) : printable(name, value);
}

/** An object that has a text of its own, such as a database's id, gives that. */
function printable(name: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const { toString } = value as { toString?: () => string };
  if (Array.isArray(value) || !toString || toString === Object.prototype.toString)
    throw new ArgumentError(name, 'text or a number', value);
  return toString.call(value);
}

/** Nothing for a picture with transparency, as the placeholder would show through for good. */
export function placeholderStyle(kind: PlaceholderKind, { color, preview, hasAlpha }: Description): string {
  if (hasAlpha) return '';
  return kind === 'color'
    ? `background-color:${color};`
    : `background:${color} url(${preview}) center/cover no-repeat;`;
}

const entities: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

export function textOf(value: unknown): string {
  return typeof value === 'string'
    ? value
    : typeof value === 'number' || typeof value === 'bigint'
      ? value.toString()
      : '';
}

export function element(name: string, attributes: Attributes): string {
  const written = Object.entries(attributes)
    .filter(([, value]) => value !== undefined && value !== null && value !== false)
    .map(([key, value]) => ` ${key}="${textOf(value).replace(/[&<>"']/g, (character) => entities[character] ?? '')}"`);
  return `<${name}${written.join('')}>`;
}
