import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { UsageError } from '../../support/errors.js';
import { allowKeeping, allowRevalidating } from './cache-control.js';
import type { TileCache } from './tile-cache.js';

/** Matches an Accept-Encoding header that allows gzip. A weight of `q=0` refuses gzip. */
const TAKES_GZIP = /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i;
/** What an ETag has besides its tag. A proxy may have made it weak. */
const AROUND_TAG = /^(W\/)?"|(-gzip)?"?$/g;

export interface CachedResponse {
  /** The part of the cache key that distinguishes this response from others with the same tag. */
  place: string;
  /** The basis of the ETag. It must cover every input of the response that `place` does not. */
  tag: string;
  contentType: string;
  compresses: boolean;
  /** The ETag that the URL names. If it is this response's, the URL stands for these bytes for good. */
  revision?: string;
  /** Encodes the body. An empty buffer is answered with 204 No Content. */
  encode(): Promise<Buffer> | Buffer;
}

/** Gives a signal that stops long work once its client has left. */
export function signalOfLeaving(reply: FastifyReply): AbortSignal {
  const left = new AbortController();
  reply.raw.once('close', () => left.abort(new UsageError('the client has left')));
  return left.signal;
}

/** Answers with 304 if the client has the response already. Otherwise sends it, encoding it only on a cache miss. */
export async function sendCached(
  { headers }: FastifyRequest,
  reply: FastifyReply,
  cache: TileCache,
  response: CachedResponse,
): Promise<FastifyReply> {
  const { place, tag, contentType, compresses, revision } = response;
  const zipped = compresses && TAKES_GZIP.test(headers['accept-encoding'] ?? '');
  const etag = `"${tag}${zipped ? '-gzip' : ''}"`;
  void reply.header('etag', etag);
  if (revision?.replace(AROUND_TAG, '') === tag) allowKeeping(reply);
  else allowRevalidating(reply);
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
