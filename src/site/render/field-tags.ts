import { asText, type FieldScope } from '../../templating/syntax/field-scope.js';
import type { FieldNode, TemplateNode } from '../../templating/syntax/field.js';
import { sanitizeRichText } from '../../templating/syntax/rich-text.js';
import type { TwigContext, TwigInstance } from './twig-internals.js';

export interface CompiledFields {
  readonly source: string;
  /** What the numbers in the source stand for. */
  readonly tags: readonly FieldNode[];
}

const reservedNames = new Set(['this', 'collections', 'loop']);

/** Turns editable tags into Twig. A tag becomes a number, so no name, default or value is ever read as Twig. */
export function compileFields(nodes: readonly TemplateNode[]): CompiledFields {
  const tags: FieldNode[] = [];
  let isInExpression = false;

  const compile = (node: TemplateNode): string => {
    if (typeof node === 'string') {
      const lastBracket = node.match(/\{[{%]|[}%]\}/g)?.at(-1);
      if (lastBracket) isInExpression = lastBracket.startsWith('{');
      return node;
    }
    const number = tags.push(node) - 1;
    if (isInExpression) return `_tags.value(${number})`;
    const body = node.body.map(compile).join('');
    switch (node.tag) {
      case 'variable':
        return '';
      case 'checkbox':
        // The comment keeps Twig from dropping a newline that follows the tag.
        return `{% if _tags.value(${number}) %}${body}{% endif %}{##}`;
      case 'repeater':
        return `{% for _row in _tags.rows(${number}) %}{% with _row %}{##}\n${body}\n{% endwith %}{% endfor %}{##}`;
      default:
        return `{{ _tags.html(${number}) }}`;
    }
  };
  return { source: nodes.map(compile).join(''), tags };
}

/** The variables that compiled tags need, and each field's value both by its name and under `fields`. */
export function fieldContext(scope: FieldScope, tags: readonly FieldNode[], twig: TwigInstance): TwigContext {
  const markup = (html: string): unknown => html && twig.filters.raw(html);
  const valuesOf = (level: FieldScope): TwigContext =>
    Object.fromEntries(
      Object.entries(level.fields).map(([name, { type, fields }]) => {
        if (type === 'checkbox') return [name, level.isChecked(name)];
        if (type === 'repeater' && fields) return [name, level.rows(name, fields).map(valuesOf)];
        if (type === 'richeditor') return [name, markup(sanitizeRichText(asText(level.value(name))))];
        return [name, level.value(name)];
      }),
    );

  const fields = valuesOf(scope);
  const tag = (number: number): FieldNode => tags[number] as FieldNode;
  const _tags = {
    value: (number: number) => fields[tag(number).name],
    html: (number: number) => markup(scope.html(tag(number))),
    rows: (number: number) =>
      scope.rows(tag(number).name, tag(number).field.fields).map((row) => fieldContext(row, tags, twig)),
  };
  const unreserved = Object.entries(fields).filter(([name]) => !reservedNames.has(name));
  return { ...Object.fromEntries(unreserved), fields, _tags };
}
