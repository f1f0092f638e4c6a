import { createRequire } from 'node:module';
import type * as Babel from '@babel/parser';
import type { CallExpression, File, Node, ObjectExpression, Program, Statement } from '@babel/types';
import { TextFileError } from '../text-file.js';

export type Member = ObjectExpression['properties'][number];

interface Token {
  readonly type: { readonly label?: string };
  readonly start: number;
}

/** The syntax of a settings module: where its exported object is, and what its names stand for. Nothing is run. */
export class ConfigModule {
  readonly object: ObjectExpression;
  /** The quote that the file's first string has. */
  readonly quote: string;
  private readonly program: Program;

  constructor(
    readonly text: string,
    readonly file: string,
  ) {
    const { program, tokens } = parseModule(text, file);
    const firstString = (tokens as Token[]).find(({ type }) => type.label === 'string');
    this.quote = firstString ? text.charAt(firstString.start) : "'";
    this.program = program;
    const exported = this.program.body.map(defaultExportOf).findLast((node) => node !== undefined);
    if (exported === undefined) throw new TextFileError(file, 1, 'expected a default export, but found none');
    const object = this.resolve(exported);
    if (object.type !== 'ObjectExpression') {
      throw this.refuse(object, 'expected the default export to be an object, alone or inside defineConfig(...)');
    }
    this.object = object;
  }

  /** Looks through brackets, type assertions, `defineConfig(...)` and the names of the module's own constants. */
  resolve(node: Node, seen: readonly Node[] = []): Node {
    const inner = this.step(node);
    return inner === undefined || seen.includes(inner) ? node : this.resolve(inner, [...seen, node]);
  }

  /** The name of a constant on the way from a node to its value, if other values are built from it too. */
  sharedConstantAt(node: Node): string | undefined {
    const value = this.resolve(node);
    for (let step: Node | undefined = node; step && step !== value; step = this.step(step)) {
      if (step.type === 'Identifier' && usesOf(step.name, this.program) > 1) return step.name;
    }
    return undefined;
  }

  refuse(node: Node, reason: string): TextFileError {
    return new TextFileError(this.file, node.loc?.start.line ?? 1, reason);
  }

  private step(node: Node): Node | undefined {
    return node.type === 'Identifier' ? this.constant(node.name) : wrappedBy(node);
  }

  private constant(name: string): Node | undefined {
    for (const statement of this.program.body) {
      const declaration = statement.type === 'ExportNamedDeclaration' ? statement.declaration : statement;
      if (declaration?.type !== 'VariableDeclaration' || declaration.kind !== 'const') continue;
      const found = declaration.declarations.find(({ id }) => nameOf(id) === name);
      if (found?.init) return found.init;
    }
    return undefined;
  }
}

/** Whether a text holds nothing but comments and white space. */
export function isBlankModule(text: string, file: string): boolean {
  return parseModule(text, file).program.body.length === 0;
}

/** Undefined for a spread or a computed key, which only running the file would tell. */
export function keyOf(member: Member): string | undefined {
  if (member.type === 'SpreadElement') return undefined;
  const { key } = member;
  if (key.type === 'StringLiteral' || key.type === 'NumericLiteral') return String(key.value);
  return key.type === 'Identifier' && !member.computed ? key.name : undefined;
}

/** Of two equal keys, the last counts. */
export function memberNamed(object: ObjectExpression, key: string): Member | undefined {
  return object.properties.findLast((member) => keyOf(member) === key);
}

/** The call, if the node is `env('NAME')` with or without a default. */
export function envCall(node: Node): CallExpression | undefined {
  const isEnv = node.type === 'CallExpression' && nameOf(node.callee) === 'env' && node.arguments.length > 0;
  if (isEnv) return node;
  const inner = wrappedBy(node);
  return inner && envCall(inner);
}

/** The variable that `env('NAME')`, `process.env.NAME` or `process.env.NAME ?? fallback` reads, also in `Number(...)`. */
export function variableReadBy(node: Node): string | undefined {
  if (node.type === 'LogicalExpression' && node.operator !== '&&') return variableReadBy(node.left);
  const inner = convertedBy(node) ?? wrappedBy(node);
  if (inner) return variableReadBy(inner);
  const name = envCall(node)?.arguments[0];
  if (name?.type === 'StringLiteral') return name.value;
  return /^process\.env\.(\w+)$/.exec(nameOf(node) ?? '')?.[1];
}

/** What `Number(...)` or the like converts. */
export function convertedBy(node: Node): Node | undefined {
  if (node.type !== 'CallExpression') return undefined;
  return /^(Number|String|(Number\.)?parse(Int|Float))$/.test(nameOf(node.callee) ?? '')
    ? node.arguments[0]
    : undefined;
}

export function parseModule(text: string, file: string): File {
  // Every config file imports this package for `env`, and few runs need the parser, which is slow to load.
  const { parse } = createRequire(import.meta.url)('@babel/parser') as typeof Babel;
  try {
    const plugins = /\.[cm]?ts$/i.test(file) ? (['typescript'] as const) : [];
    return parse(text, {
      sourceType: 'unambiguous',
      createParenthesizedExpressions: true,
      tokens: true,
      plugins: [...plugins, 'deprecatedImportAssert'],
    });
  } catch (error) {
    const { loc, message } = error as SyntaxError & { loc?: { line: number } };
    if (loc === undefined) throw error;
    throw new TextFileError(file, loc.line, message.replace(/\.? \(\d+:\d+\)$/, ''));
  }
}

/** How often a name stands as a whole value in an object or a list, or is spread into one. */
function usesOf(name: string, tree: unknown): number {
  if (typeof tree !== 'object' || tree === null) return 0;
  const own = valuesIn(tree as Node).filter((value) => value && nameOf(unwrapped(value)) === name).length;
  return Object.values(tree).reduce((sum: number, inner) => sum + usesOf(name, inner), own);
}

function valuesIn(node: Node): readonly (Node | null)[] {
  if (node.type === 'ObjectProperty') return [node.value];
  if (node.type === 'SpreadElement') return [node.argument];
  return node.type === 'ArrayExpression' ? node.elements : [];
}

function unwrapped(node: Node): Node {
  const inner = wrappedBy(node);
  return inner ? unwrapped(inner) : node;
}

function defaultExportOf(statement: Statement): Node | undefined {
  if (statement.type === 'ExportDefaultDeclaration') return statement.declaration;
  if (statement.type === 'ExportNamedDeclaration') {
    const specifier = statement.specifiers.find(({ exported }) => nameOf(exported) === 'default');
    return specifier?.type === 'ExportSpecifier' && !statement.source ? specifier.local : specifier;
  }
  if (statement.type !== 'ExpressionStatement' || statement.expression.type !== 'AssignmentExpression') return;
  return nameOf(statement.expression.left) === 'module.exports' ? statement.expression.right : undefined;
}

function wrappedBy(node: Node): Node | undefined {
  switch (node.type) {
    case 'ParenthesizedExpression':
    case 'TSAsExpression':
    case 'TSSatisfiesExpression':
    case 'TSTypeAssertion':
    case 'TSNonNullExpression':
      return node.expression;
    case 'CallExpression':
      return /(^|\.)defineConfig$|^Object\.freeze$/.test(nameOf(node.callee) ?? '') ? node.arguments[0] : undefined;
    default:
      return undefined;
  }
}

/** `a` or `a.b.c`, for a node that is such a name. */
function nameOf(node: Node): string | undefined {
  if (node.type === 'Identifier') return node.name;
  if (node.type !== 'MemberExpression') return undefined;
  const { object, property, computed } = node;
  const [owner, name] = [
    nameOf(object),
    property.type === 'StringLiteral' ? property.value : !computed && nameOf(property),
  ];
  return owner && name ? `${owner}.${name}` : undefined;
}
