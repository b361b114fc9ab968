// Says which caches may keep an answer, and for how long.
import type { FastifyReply } from 'fastify';

const HEADER = 'cache-control';
const A_YEAR_IN_SECONDS = 31_536_000;

/** Keeps an answer that needed a token out of shared caches, whatever is allowed later. */
export function keepPrivate(reply: FastifyReply): void {
  void reply.header(HEADER, 'private, no-cache');
}

/** Lets a cache keep the answer, if it asks before each use whether that still holds. */
export function allowRevalidating(reply: FastifyReply): void {
  if (!reply.hasHeader(HEADER)) void reply.header(HEADER, 'no-cache');
}

/** Lets a cache use the answer for good. */
export function allowKeeping(reply: FastifyReply): void {
  const audience = String(reply.getHeader(HEADER)).startsWith('private') ? 'private' : 'public';
  void reply.header(HEADER, `${audience}, max-age=${A_YEAR_IN_SECONDS}, immutable`);
}
