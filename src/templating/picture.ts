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
  const options = isAbsent(given) || given === false ? {} : given;
  if (!isRecord(options)) throw new ArgumentError('the options of smart_picture', 'an object', given);
  const resizeOptions: Record<string, unknown> = {};
  const attributes: Attributes = {
    loading: oneOf('loading', options.loading ?? 'lazy', ['lazy', 'eager']),
    decoding: 'async',
  };
  for (const [name, value] of Object.entries(options)) {
    if (attributeOptions.includes(name) || /^(data|aria)-/.test(name)) attributes[attributeName(name)] = value;
    else if (optionNames.some((option) => option === name)) resizeOptions[name] = value;
    else oneOf('an option of smart_picture', name, [...ownOptions, ...attributeOptions, ...optionNames]);
  }
  const extra = options.attributes ?? {};
  if (!isRecord(extra)) throw new ArgumentError('attributes', 'an object', extra);
  for (const [name, value] of Object.entries(extra)) attributes[attributeName(name)] = value;

  const { sizes, placeholder, priority } = options;
  return {
    layout: parseLayout(options),
    sizes,
    formats: parseFormats(options),
    placeholder: isAbsent(placeholder) || placeholder === false ? null : parsePlaceholder(placeholder),
    priority,
    resizeOptions,
    attributes,
  };
}

/** AVIF comes first, as a browser takes the first that it can show. */
function parseFormats({ formats = ['webp'], avif }: Record<string, unknown>): PictureRequest['formats'] {
  const listed: unknown = typeof formats === 'string' ? formats.split(/[\s,]+/).filter(Boolean) : formats;
  if (!Array.isArray(listed)) throw new ArgumentError('formats', 'a list of avif and webp', formats);
  const chosen = listed.map((format) => oneOf('a format', format, modernFormats));
  if (!isAbsent(avif) && parseFlag('avif', avif)) chosen.push('avif');
  return modernFormats.filter((format) => chosen.includes(format));
}

function attributeName(name: string): string {
  if (/^[a-z][\w:.-]*$/i.test(name)) return name.toLowerCase();
  throw new ArgumentError('an attribute', 'a name of letters, digits and - _ : .', name);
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
