import { z } from 'zod';
import { errorCodes, ResizeError } from '../../thumbnail/errors.js';
import { thumbnailRef } from '../../thumbnail/reference.js';
import type { Outcome } from '../queue.js';

const made = z.object({
  source: z.string(),
  path: z.string(),
  version: z.string(),
  token: z.string(),
  isStored: z.boolean(),
});
const failed = z.object({ code: z.enum(errorCodes).catch('internal_error'), message: z.string() });

// What the processes of a site tell each other. A release ignores the kinds that it does not know.
const message = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('queued') }),
  z.object({ kind: z.literal('awaited'), id: z.string() }),
  z.object({ kind: z.literal('outcome'), id: z.string(), isFinal: z.boolean(), result: z.union([made, failed]) }),
  z.object({ kind: z.literal('purged'), original: z.string().length(32) }),
]);

export type Message = z.output<typeof message>;
export type OutcomeMessage = Extract<Message, { kind: 'outcome' }>;

export function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function messageIn(text: string): Message | undefined {
  return message.safeParse(jsonIn(text)).data;
}

export function outcomeMessage(id: string, outcome: Outcome, isFinal: boolean): OutcomeMessage {
  if ('error' in outcome)
    return { kind: 'outcome', id, isFinal, result: { code: outcome.error.code, message: outcome.error.message } };
  const { source, path, version, token } = outcome.made;
  return { kind: 'outcome', id, isFinal, result: { source, path, version, token, isStored: outcome.isStored } };
}

export function outcomeIn({ result }: OutcomeMessage): Outcome {
  return 'code' in result
    ? { error: new ResizeError(result.code, result.message) }
    : { made: thumbnailRef(result, result.token), isStored: result.isStored };
}
