import type { Node, ObjectExpression } from '@babel/types';
import type { Member } from './config-module.js';

/** A member of an object with the comments that belong to it. */
export interface Entry {
  readonly member: Member;
  /** The white space before `body`. */
  readonly gap: string;
  /** The comments above the member, and the member, up to its comma. */
  readonly body: string;
  readonly hasComma: boolean;
  /** The comments that end its line. */
  readonly remark: string;
}

export interface ObjectLayout {
  /** The opening brace and the comments that end its line. */
  readonly head: string;
  readonly entries: readonly Entry[];
  /** Whatever follows the last entry, with the closing brace. */
  readonly foot: string;
}

const comment = String.raw`(?://.*(?!.)|/\*(?:(?!\*/)[^])*\*/)`;
const upToComma = new RegExp(String.raw`(?:\s|${comment})*(?=,)`, 'y');
const remark = new RegExp(String.raw`(?:[ \t]*${comment})+(?=[ \t]*[\r\n}])`, 'y');
const whiteSpace = /\s*/y;

/** Cuts an object's text into pieces that `joinLayout` puts together again without a change. */
export function layoutOf(text: string, object: ObjectExpression): ObjectLayout {
  let at = startOf(object) + 1;
  const take = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = at;
    const match = pattern.exec(text)?.[0];
    at += match?.length ?? 0;
    return match;
  };

  const head = `{${take(remark) ?? ''}`;
  const entries = object.properties.map((member): Entry => {
    const gap = take(whiteSpace) ?? '';
    const start = at;
    at = endOf(member);
    const hasComma = take(upToComma) !== undefined;
    const body = text.slice(start, at);
    if (hasComma) at += 1;
    return { member, gap, body, hasComma, remark: take(remark) ?? '' };
  });
  return { head, entries, foot: text.slice(at, endOf(object)) };
}

export function joinLayout({
  head,
  entries,
  foot,
}: Omit<ObjectLayout, 'entries'> & { entries: readonly Omit<Entry, 'member'>[] }): string {
  const lines = entries.map(({ gap, body, hasComma, remark }) => gap + body + (hasComma ? ',' : '') + remark);
  return head + lines.join('') + foot;
}

export function hasLineBreak(text: string): boolean {
  return /[\r\n]/.test(text);
}

/** The indentation of the line that a node starts on. */
export function indentAt(text: string, node: Node): string {
  const line =
    text
      .slice(0, startOf(node))
      .split(/[\r\n]/)
      .at(-1) ?? '';
  return /^[ \t]*/.exec(line)?.[0] ?? '';
}

export function replaceNode(text: string, node: Node, code: string): string {
  return text.slice(0, startOf(node)) + code + text.slice(endOf(node));
}

export const startOf = (node: Node): number => node.start ?? 0;
export const endOf = (node: Node): number => node.end ?? 0;
