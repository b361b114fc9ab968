// Decides which requests may read and which may write.
import { createHash, timingSafeEqual } from 'node:crypto';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { keepPrivate } from './cache-control.js';
import { HttpError } from './context.js';
import { OVERFLOWED_HEADER } from './overflow.js';
import { IGNORED_HEADER } from './unknown-parameters.js';

export interface AccessOptions {
  /** The address to listen on. The default is 127.0.0.1. */
  host?: string;
  /** The token that writes must carry. Without a token, only a server on loopback accepts writes. */
  token?: string;
  /** The token that reads must carry, if it is set. The write token is accepted too. */
  readToken?: string;
  /** The origins whose pages may read. The default is all. */
  cors?: readonly string[];
}

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Marks a POST route that changes nothing, and so is guarded as a read. */
    onlyReads?: boolean;
    /** Marks a route that tells nothing of the data, and so needs no read token. */
    isOpen?: boolean;
  }
}

const LOOPBACK = /^(localhost|127(\.\d{1,3}){3}|\[?::1\]?)$/i;

export function guardAccess(
  app: FastifyInstance,
  { host = '127.0.0.1', token, readToken, cors }: AccessOptions,
): void {
  function refusalOfWrite(request: FastifyRequest): HttpError | undefined {
    if (token)
      return matches(bearerOf(request), token)
        ? undefined
        : new HttpError(401, 'publishing needs the header Authorization: Bearer TOKEN');
    if (!LOOPBACK.test(host))
      return new HttpError(
        403,
        'this server listens beyond loopback, so it takes writes only if it is started with --token',
      );
    // Browsers send an Origin header with every POST. The host is checked too, because a site can point its own name at
    // 127.0.0.1.
    const { origin } = request.headers;
    const isLocal =
      LOOPBACK.test(request.hostname) && (origin === undefined || origin === `http://${request.host}`);
    return isLocal
      ? undefined
      : new HttpError(
          403,
          'another site or host may publish only with a token; start the server with --token',
        );
  }

  function refusalOfRead(request: FastifyRequest, reply: FastifyReply): HttpError | undefined {
    if (!readToken || request.is404 || request.routeOptions.config.isOpen) return undefined;
    keepPrivate(reply);
    // Maps and EventSource cannot always set a header.
    const given = bearerOf(request) ?? (request.query as { token?: unknown }).token;
    return matches(given, readToken) || matches(given, token)
      ? undefined
      : new HttpError(401, 'reading needs a token, as token= or in the header Authorization: Bearer TOKEN');
  }

  function allowOrigin({ headers: { origin } }: FastifyRequest, reply: FastifyReply): void {
    if (cors) void reply.header('vary', 'origin');
    const allowed = cors?.includes('*') === false ? cors.find((candidate) => candidate === origin) : '*';
    if (allowed) void reply.header('access-control-allow-origin', allowed);
    if (allowed && origin !== undefined)
      void reply.header('access-control-expose-headers', `etag, ${IGNORED_HEADER}, ${OVERFLOWED_HEADER}`);
  }

  app.addHook('onRequest', (request, reply, done) => {
    allowOrigin(request, reply);
    if (request.method === 'OPTIONS') {
      const preflight = {
        'access-control-allow-methods':
          token || request.url.split('?')[0].endsWith('/summary') ? 'GET, POST' : 'GET',
        'access-control-allow-headers': 'authorization, content-type, if-none-match, last-event-id',
        'access-control-max-age': '3600',
      };
      void reply.code(204).headers(preflight).send();
      return;
    }
    const refusal =
      request.method === 'GET' || request.method === 'HEAD' || request.routeOptions.config.onlyReads
        ? refusalOfRead(request, reply)
        : refusalOfWrite(request);
    if (refusal?.statusCode === 401) void reply.header('www-authenticate', 'Bearer');
    done(refusal);
  });
}

function bearerOf({ headers }: FastifyRequest): string | undefined {
  return /^Bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1];
}

function matches(given: unknown, secret: string | undefined): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return typeof given === 'string' && !!secret && timingSafeEqual(digest(given), digest(secret));
}
