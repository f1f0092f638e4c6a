import type { Node, ObjectExpression } from '@babel/types';
import { ConfigModule, keyOf } from './config-module.js';
import { lineEndOf } from './line-ends.js';
import { type Entry, hasLineBreak, indentAt, joinLayout, layoutOf, replaceNode, startOf } from './object-layout.js';

export type CompareKeys = (a: string, b: string) => number;

/** The module with the keys of every object in its export sorted. */
export function withSortedKeys(module: ConfigModule, compare: CompareKeys): ConfigModule {
  let sorted = module;
  // From the last object to the first, since sorting one leaves those that start before it in their order.
  for (let index = objectsIn(module).length - 1; index >= 0; index--) {
    const text = sortObject(sorted.text, objectsIn(sorted)[index]!, compare);
    if (text !== sorted.text) sorted = new ConfigModule(text, module.file);
  }
  return sorted;
}

function objectsIn(module: ConfigModule): ObjectExpression[] {
  const nodes = new Set<Node>([module.object]);
  for (const node of nodes) for (const child of childrenOf(node)) if (child) nodes.add(module.resolve(child));
  return [...nodes].filter((node) => node.type === 'ObjectExpression').sort((a, b) => startOf(a) - startOf(b));
}

function childrenOf(node: Node): readonly (Node | null)[] {
  if (node.type === 'ObjectExpression') return node.properties;
  if (node.type === 'ObjectProperty') return [node.value];
  if (node.type === 'ArrayExpression') return node.elements;
  return node.type === 'CallExpression' ? node.arguments : [];
}

/** Members move with their comments. Commas, indentation and empty lines keep their places. */
function sortObject(text: string, object: ObjectExpression, compare: CompareKeys): string {
  const { head, entries, foot } = layoutOf(text, object);
  const order = sortEntries(entries, compare);
  if (order.every((entry, index) => entry === entries[index])) return text;

  const closingLine = lineEndOf(text) + indentAt(text, object);
  const newLine = entries.find(({ gap }) => hasLineBreak(gap))?.gap ?? `${closingLine}  `;
  const placed = order.map(({ body, remark }, index) => {
    const { gap, hasComma } = entries[index]!;
    // On a shared line, a comment would swallow the next member or seem to belong to another.
    const needsOwnLine = Boolean(order[index - 1]?.remark) || /^\/.*[\r\n]/.test(body);
    return { gap: needsOwnLine && !hasLineBreak(gap) ? newLine : gap, body, hasComma, remark };
  });
  const swallowsFoot = order.at(-1)?.remark.includes('//') && !/^[ \t]*[\r\n]/.test(foot);
  const closing = swallowsFoot ? closingLine + foot.trimStart() : foot;
  return replaceNode(text, object, joinLayout({ head, entries: placed, foot: closing }));
}

/** A spread or a computed key may override what stands before it, so nothing moves past one. */
function sortEntries(entries: readonly Entry[], compare: CompareKeys): Entry[] {
  const runs: Entry[][] = [[]];
  for (const entry of entries) {
    if (keyOf(entry.member) === undefined) runs.push([entry], []);
    else runs.at(-1)?.push(entry);
  }
  return runs.flatMap((run) =>
    run.sort((a, b) => {
      const [first = '', second = ''] = [keyOf(a.member), keyOf(b.member)];
      return first === second ? 0 : compare(first, second);
    }),
  );
}
