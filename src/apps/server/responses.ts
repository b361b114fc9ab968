import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { TileCache } from './tile-cache.js';

/** A weight of 0 refuses it. */
const TAKES_GZIP = /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i;

export interface CachedResponse {
  /** Tells it from other responses with the same tag. */
  place: string;
  /** Covers all else that went into it. */
  tag: string;
  contentType: string;
  compresses: boolean;
  /** No bytes mean no content. */
  encode(): Promise<Buffer> | Buffer;
}

/** Answers with 304 if the client has the response, and otherwise encodes it only if the cache does not. */
export async function sendCached(
  { headers }: FastifyRequest,
  reply: FastifyReply,
  cache: TileCache,
  response: CachedResponse,
): Promise<FastifyReply> {
  const { place, tag, contentType, compresses } = response;
  const zipped = compresses && TAKES_GZIP.test(headers['accept-encoding'] ?? '');
  const etag = `"${tag}${zipped ? '-gzip' : ''}"`;
  // A browser may keep it, but has to ask whether it still holds.
  void reply.header('etag', etag).header('cache-control', 'no-cache');
  if (compresses) void reply.header('vary', 'accept-encoding, origin');
  if (headers['if-none-match']?.includes(etag)) return reply.code(304).send();

  const body = await cache.body(place + etag, async () => {
    const bytes = await response.encode();
    return zipped && bytes.length > 0 ? promisify(gzip)(bytes, { level: 3 }) : bytes;
  });
  if (body.length === 0) return reply.code(204).send();
  if (zipped) void reply.header('content-encoding', 'gzip');
  return reply.header('content-type', contentType).send(body);
}
