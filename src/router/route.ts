import { type ParameterSegment, parsePattern, requiredLength, type Segment } from './pattern.js';

/** What a URL gave each parameter. An absent optional one has its default, or null. */
export type RouteParams = Record<string, string | null>;

/** Values to build a URL from. A key may carry a leading colon. */
export type UrlParams = Readonly<Record<string, string | number | bigint | boolean | null | undefined>>;

/** One compiled pattern. It reads and builds URLs; finding it is the tree's job. */
export class Route {
  readonly segments: readonly Segment[];
  readonly requiredLength: number;
  private readonly staticCount: number;
  private readonly parameters: readonly { readonly segment: ParameterSegment; readonly position: number }[];
  private readonly wildcardPosition: number;

  constructor(
    readonly name: string,
    pattern: string,
    private readonly order: number,
  ) {
    this.segments = parsePattern(pattern);
    this.requiredLength = requiredLength(this.segments);
    this.parameters = this.segments.flatMap((segment, position) =>
      segment.kind === 'parameter' ? [{ segment, position }] : [],
    );
    this.staticCount = this.segments.length - this.parameters.length;
    this.wildcardPosition = this.parameters.find(({ segment }) => segment.wildcard)?.position ?? this.segments.length;
  }

  precedes(other: Route): boolean {
    const difference =
      other.staticCount - this.staticCount ||
      this.parameters.length - other.parameters.length ||
      this.order - other.order;
    return difference < 0;
  }

  /** Whether the expressions accept a URL whose length and static segments are known to fit. */
  accepts(parts: readonly string[]): boolean {
    for (const { segment, position } of this.parameters) {
      if (segment.expression === null) continue;
      const value = this.valueAt(position, parts);
      if (value !== undefined && !segment.expression.test(value)) return false;
    }
    return true;
  }

  read(parts: readonly string[]): RouteParams {
    const params: RouteParams = {};
    for (const { segment, position } of this.parameters)
      params[segment.name] = this.valueAt(position, parts) ?? segment.defaultValue;
    return params;
  }

  build(params: UrlParams): string {
    let url = '';
    let keptLength = 0;
    for (const segment of this.segments) {
      if (segment.kind === 'static') {
        url += `/${encodeSegment(segment.text)}`;
        keptLength = url.length;
        continue;
      }
      const value = suppliedValue(segment, params);
      url += `/${value ?? encodeValue(segment, segment.defaultValue ?? 'default')}`;
      if (value !== null || !segment.optional) keptLength = url.length;
    }
    return url.slice(0, keptLength) || '/';
  }

  private valueAt(position: number, parts: readonly string[]): string | undefined {
    const surplus = parts.length - this.segments.length;
    if (surplus <= 0 || position < this.wildcardPosition) return parts[position];
    if (position > this.wildcardPosition) return parts[position + surplus];
    let value = parts[position];
    for (let next = 1; next <= surplus; next++) value += `/${parts[position + next]}`;
    return value;
  }
}

/** The encoded value, or null when it is empty or the default. */
function suppliedValue(segment: ParameterSegment, params: UrlParams): string | null {
  const key = Object.hasOwn(params, segment.name) ? segment.name : `:${segment.name}`;
  const text = String(params[key] ?? '');
  return text === segment.defaultValue ? null : encodeValue(segment, text) || null;
}

function encodeValue({ wildcard }: ParameterSegment, value: string): string {
  if (!wildcard) return encodeSegment(value);
  // An empty piece at the start would give "//host", which browsers take for another site.
  return value.split('/').filter(Boolean).map(encodeSegment).join('/');
}

function encodeSegment(text: string): string {
  // Half a surrogate pair makes encodeURIComponent throw. A colon is legal in a path, as in 16:9.
  return encodeURIComponent(text.replace(/\p{Cs}/gu, '\uFFFD')).replaceAll('%3A', ':');
}
