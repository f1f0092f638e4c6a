export interface StaticSegment {
  readonly kind: 'static';
  readonly text: string;
}

export interface ParameterSegment {
  readonly kind: 'parameter';
  readonly name: string;
  readonly optional: boolean;
  readonly defaultValue: string | null;
  readonly wildcard: boolean;
  readonly expression: RegExp | null;
}

export type Segment = StaticSegment | ParameterSegment;

export class PatternError extends Error {
  override readonly name = 'PatternError';
  readonly code = 'invalid_pattern';

  constructor(
    readonly pattern: string,
    reason: string,
  ) {
    super(`Invalid URL pattern "${pattern}": ${reason}`);
  }
}

const identifier = /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u;

export function parsePattern(pattern: string): Segment[] {
  if (typeof pattern !== 'string')
    throw new PatternError(String(pattern), `expected a string, but got ${typeof pattern}`);
  const segments = pattern
    .split('/')
    .filter((text) => text !== '')
    .map((text): Segment => (text.startsWith(':') ? parseParameter(text, pattern) : { kind: 'static', text }));

  const parameters = segments.filter((segment) => segment.kind === 'parameter');
  const names = new Set<string>();
  for (const { name } of parameters) {
    if (names.has(name)) throw new PatternError(pattern, `the parameter "${name}" is used twice`);
    names.add(name);
  }
  if (parameters.filter(({ wildcard }) => wildcard).length > 1)
    throw new PatternError(pattern, 'only one parameter can be a wildcard');
  return segments;
}

/** How many segments a URL must have: an optional parameter before a required segment is required too. */
export function requiredLength(segments: readonly Segment[]): number {
  return segments.findLastIndex((segment) => segment.kind === 'static' || !segment.optional) + 1;
}

function parseParameter(text: string, pattern: string): ParameterSegment {
  const [head, source] = splitAtFirst(text.slice(1), '|');
  const wildcard = head.endsWith('*');
  if (wildcard && source !== null) throw new PatternError(pattern, `the wildcard "${text}" cannot have an expression`);

  const [name, defaultValue] = splitAtFirst(wildcard ? head.slice(0, -1) : head, '?');
  if (!identifier.test(name) || name === '__proto__')
    throw new PatternError(pattern, `expected a parameter's name to be an identifier, but got "${name}"`);

  return {
    kind: 'parameter',
    name,
    optional: defaultValue !== null,
    defaultValue: defaultValue || null,
    wildcard,
    expression: source ? compileExpression(source, pattern) : null,
  };
}

function compileExpression(source: string, pattern: string): RegExp {
  // Patterns written for PHP escape any punctuation, such as \_ and \-, which Unicode mode refuses.
  const portable = source.replace(/\\([^\p{L}\d])/gu, (_, mark: string) => `\\u{${mark.codePointAt(0)?.toString(16)}}`);
  try {
    return new RegExp(portable, 'u');
  } catch (error) {
    const reason = (error as Error).message.split(': ').at(-1);
    throw new PatternError(pattern, `"${source}" is not a regular expression (${reason})`);
  }
}

function splitAtFirst(text: string, mark: string): [string, string | null] {
  const at = text.indexOf(mark);
  return at === -1 ? [text, null] : [text.slice(0, at), text.slice(at + 1)];
}
