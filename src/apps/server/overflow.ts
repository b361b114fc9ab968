// Marks an answer that is filtered or split by a dimension of which some records are counted as "other".
import type { FastifyReply } from 'fastify';
import { encodeNames } from './unknown-parameters.js';

export const OVERFLOWED_HEADER = 'tiletide-overflowed';

/** Sets the header, and returns what a JSON object gains. Both are left out if there are no such dimensions. */
export function markOverflowed(reply: FastifyReply, overflowed: string[] = []): { overflowed?: string[] } {
  if (overflowed.length === 0) return {};
  void reply.header(OVERFLOWED_HEADER, encodeNames(overflowed));
  return { overflowed };
}

/** Gives the part of an ETag that covers the mark. A count is enough, since an overflow never ends. */
export function overflowTag(overflowed: readonly string[]): string {
  return overflowed.length === 0 ? '' : `-o${overflowed.length}`;
}

/** Adds the mark to a JSON object that is encoded already, and has other members. */
export function withOverflowed(json: Buffer, overflowed: readonly string[]): Buffer {
  if (overflowed.length === 0) return json;
  return Buffer.concat([Buffer.from(`{"overflowed":${JSON.stringify(overflowed)},`), json.subarray(1)]);
}
