import type { Node, ObjectExpression } from '@babel/types';
import { type ConfigModule, convertedBy, envCall, memberNamed, variableReadBy } from './config-module.js';
import { lineEndOf } from './line-ends.js';
import { endOf, hasLineBreak, indentAt, joinLayout, layoutOf, replaceNode, startOf } from './object-layout.js';
import { Code, type CodeStyle, type ConfigValue, isConfigObject, propertyCode, valueCode } from './value-code.js';

type Path = readonly string[];

/** The module's text with one value changed or added. Nothing else in it moves. */
export function withValue(module: ConfigModule, path: Path, value: ConfigValue): string {
  return setInObject(module, module.object, path, value);
}

/** The object that is written at a path, also as the default of `env(...)` or under a constant's name. */
export function objectAt(module: ConfigModule, path: Path): ObjectExpression | undefined {
  const node = path.length === 0 ? module.object : valueAt(module, path);
  const inner = node && module.resolve(defaultOf(node) ?? node);
  return inner?.type === 'ObjectExpression' ? inner : undefined;
}

export function valueAt(module: ConfigModule, path: Path): Node | undefined {
  const owner = objectAt(module, path.slice(0, -1));
  const member = owner && memberNamed(owner, path.at(-1) ?? '');
  return member?.type === 'ObjectProperty' ? member.value : undefined;
}

function setInObject(module: ConfigModule, object: ObjectExpression, path: Path, value: ConfigValue): string {
  const [key = '', ...rest] = path;
  const member = memberNamed(object, key);
  if (member === undefined) return appendProperty(module, object, key, nest(rest, value));

  const style = styleIn(module, object, member);
  // Replacing the name of a constant that reads a variable would shut the variable out.
  const named = member.type === 'ObjectProperty' && member.value.type === 'Identifier' && module.resolve(member.value);
  if (named && variableReadBy(named) !== undefined) return setInValue(module, named, path, value, style);

  const isPlain = member.type === 'ObjectProperty' && !member.shorthand;
  if (!isPlain && rest.length === 0) return replaceNode(module.text, member, propertyCode(key, value, style));
  return setInValue(module, member.type === 'ObjectProperty' ? member.value : member, path, value, style);
}

/** `path` starts with the key whose value is `node`. */
function setInValue(module: ConfigModule, node: Node, path: Path, value: ConfigValue, style: CodeStyle): string {
  const [key, ...rest] = path;
  const replacesCall = rest.length === 0 && value instanceof Code && value.name === 'env';
  const fallback = defaultOf(node);
  if (fallback && !replacesCall) return setInValue(module, fallback, path, value, { ...style, newLine: null });

  const variableName = envCall(node)?.arguments[0];
  if (variableName && !replacesCall) {
    const code = valueCode(nest(rest, value), { ...style, newLine: null });
    return `${module.text.slice(0, endOf(variableName))}, ${code}${module.text.slice(endOf(variableName))}`;
  }

  // However else the value reads a variable, that goes on winning.
  if (variableReadBy(node) !== undefined && !replacesCall) {
    const converted = convertedBy(node);
    if (converted) return setInValue(module, converted, path, value, style);
    // JavaScript does not let the two operators mix.
    const operator = module.text.slice(0, startOf(node)).trimEnd().endsWith('||') ? '||' : '??';
    const code = valueCode(nest(rest, value), { ...style, newLine: null });
    return `${module.text.slice(0, endOf(node))} ${operator} ${code}${module.text.slice(endOf(node))}`;
  }

  const isNothing = node.type === 'NullLiteral' || (node.type === 'Identifier' && node.name === 'undefined');
  if (rest.length === 0 || isNothing) {
    const isString = rest.length === 0 && typeof value === 'string' && /^(String|Template)Literal$/.test(node.type);
    const quote = isString ? module.text.charAt(startOf(node)) : style.quote;
    return replaceNode(module.text, node, valueCode(nest(rest, value), { ...style, quote }));
  }

  const shared = module.sharedConstantAt(node);
  if (shared) throw module.refuse(node, `cannot set ${path.join('.')}, because other values use ${shared} too`);
  const inner = module.resolve(node);
  if (inner.type === 'ObjectExpression') return setInObject(module, inner, rest, value);
  const element = inner.type === 'ArrayExpression' && /^\d+$/.test(rest[0] ?? '') && inner.elements[Number(rest[0])];
  if (element && inner.elements.every((item) => item?.type !== 'SpreadElement')) {
    return setInValue(module, element, rest, value, { ...style, newLine: null });
  }
  throw module.refuse(node, `cannot set ${path.join('.')}, because ${key} is not written as an object`);
}

/** The value that is used when a variable is not set. */
function defaultOf(node: Node): Node | undefined {
  if (node.type === 'ParenthesizedExpression') return defaultOf(node.expression);
  // In env('A', 1) ?? 2, the right side is never reached.
  if (node.type === 'LogicalExpression' && variableReadBy(node) !== undefined)
    return envCall(node.left)?.arguments[1] ?? node.right;
  return envCall(node)?.arguments[1];
}

function nest(path: Path, value: ConfigValue): ConfigValue {
  return path.reduceRight((inner, key) => ({ [key]: inner }), value);
}

function appendProperty(module: ConfigModule, object: ObjectExpression, key: string, value: ConfigValue): string {
  const { text } = module;
  const { head, entries, foot } = layoutOf(text, object);
  const last = entries.at(-1);
  const style = styleIn(module, object, last?.member ?? object);
  const closingLine = lineEndOf(text) + indentAt(text, object);

  if (last === undefined) {
    const newLine = closingLine + style.indentStep;
    const comments = (head + foot).slice(0, -1).trimEnd();
    const property = propertyCode(key, value, { ...style, newLine });
    return replaceNode(text, object, `${comments}${newLine}${property},${closingLine}}`);
  }

  const gap = style.newLine ?? (last.remark.includes('//') ? closingLine + style.indentStep : ' ');
  const added = { gap, body: propertyCode(key, value, style), hasComma: last.hasComma, remark: '' };
  const before = entries.map((entry) => ({ ...entry, hasComma: true }));
  return replaceNode(text, object, joinLayout({ head, entries: [...before, added], foot }));
}

function styleIn(module: ConfigModule, object: ObjectExpression, neighbour: Node): CodeStyle {
  const { text } = module;
  const keys = object.properties.flatMap((member) => (member.type === 'SpreadElement' ? [] : [member.key]));
  const first = object.properties[0];
  const isMultiline = first !== undefined && hasLineBreak(text.slice(startOf(object), startOf(first)));
  const outerFirst = module.object.properties[0];
  const indentStep = outerFirst && indentAt(text, outerFirst).slice(indentAt(text, module.object).length);
  return {
    quote: module.quote,
    quotesKeys: keys.length > 0 && keys.every((key) => key.type === 'StringLiteral' && /^\w+$/.test(key.value)),
    indentStep: indentStep || '  ',
    newLine: isMultiline ? lineEndOf(text) + indentAt(text, neighbour) : null,
  };
}

/** Splits an object into the single values that it sets, so that keys it does not name stay as they are. */
export function leavesOf(module: ConfigModule, path: Path, value: ConfigValue): [Path, ConfigValue][] {
  if (!isConfigObject(value) || objectAt(module, path) === undefined) return [[path, value]];
  return Object.entries(value).flatMap(([key, inner]) => leavesOf(module, [...path, key], inner));
}
