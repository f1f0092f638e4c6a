import { describeValue } from '../../thumbnail/errors.js';

/** A name or a call, written as code rather than as a string. */
export class Code {
  constructor(
    readonly name: string,
    readonly args?: readonly ConfigValue[],
  ) {
    if (typeof name !== 'string' || !name.split('.').every(isIdentifier)) {
      throw new TypeError(`Expected a name such as env or os.EOL, but got ${describeValue(name)}`);
    }
  }
}

export type ConfigObject = { readonly [key: string]: ConfigValue };
export type ConfigValue =
  string | number | bigint | boolean | null | undefined | Code | readonly ConfigValue[] | ConfigObject;

/** The habits of the file at the place where a value goes. */
export interface CodeStyle {
  readonly quote: string;
  readonly quotesKeys: boolean;
  readonly indentStep: string;
  /** A line end with the indentation of the value's line, or null to stay on one line. */
  readonly newLine: string | null;
}

export function isConfigObject(value: unknown): value is ConfigObject {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

export function valueCode(value: ConfigValue, style: CodeStyle): string {
  if (typeof value === 'string') return stringCode(value, style.quote);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'number') return Object.is(value, -0) ? '-0' : String(value);
  if (typeof value === 'boolean' || value === null || value === undefined) return String(value);
  if (value instanceof Code) return value.args ? `${value.name}(${listCode(value.args, style)})` : value.name;
  if (Array.isArray(value)) return `[${listCode(value as readonly ConfigValue[], style)}]`;
  if (isConfigObject(value)) return objectCode(value, style);
  throw new TypeError(
    `Expected a value that JSON could hold, a function(...) or a constant(...), but got ${kindOf(value)}`,
  );
}

export function propertyCode(key: string, value: ConfigValue, style: CodeStyle): string {
  // In an object literal this key would set the prototype, quoted or not.
  if (key === '__proto__') throw new TypeError('__proto__ cannot be a key');
  const keyCode = isIdentifier(key) && !style.quotesKeys ? key : stringCode(key, style.quote);
  return `${keyCode}: ${valueCode(value, style)}`;
}

function listCode(values: readonly ConfigValue[], style: CodeStyle): string {
  return Array.from(values, (value) => valueCode(value, { ...style, newLine: null })).join(', ');
}

function objectCode(object: ConfigObject, style: CodeStyle): string {
  const newLine = style.newLine && style.newLine + style.indentStep;
  const properties = Object.entries(object).map(([key, value]) => propertyCode(key, value, { ...style, newLine }));
  if (properties.length === 0) return '{}';
  if (newLine === null) return `{ ${properties.join(', ')} }`;
  return `{${properties.map((property) => `${newLine}${property},`).join('')}${style.newLine}}`;
}

function stringCode(text: string, quote: string): string {
  const special = quote === '`' ? /\\.|`|\$(?=\{)/g : /\\.|'/g;
  const json = JSON.stringify(text).replace(/[\u2028\u2029]/g, (char) => `\\u${char.charCodeAt(0).toString(16)}`);
  if (quote === '"') return json;
  const body = json.slice(1, -1).replace(special, (match) => {
    if (match === '\\"') return '"';
    return match.length === 1 ? `\\${match}` : match;
  });
  return quote + body + quote;
}

function isIdentifier(text: string): boolean {
  return /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u.test(text);
}

function kindOf(value: unknown): string {
  return typeof value === 'object' ? `a ${value?.constructor.name}` : `a ${typeof value}`;
}
