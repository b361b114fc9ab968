// OAuth's client credentials grant (RFC 6749, section 4.4). An issuer's own words are never repeated, since they may
// quote the secret.
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { messageOf, OutageError, TiletideError } from '../../support/errors.js';
import { isCertificateFault, type Tls } from '../../support/tls.js';
import { type BearerToken, isToken, TOKEN_TIMEOUT_MS, type TokenSource } from './token-cache.js';

const LARGEST_ANSWER = 2 ** 20;
/** The statuses under 500 that ask the client to try again. */
const BUSY = [408, 429];
const CLIENT_ADVICE = 'check kafkaOauthClientId and kafkaOauthClientSecret';
const GRANT_ADVICE = 'allow this client the client credentials grant';
const REQUEST_ADVICE = 'check kafkaOauthScope and kafkaOauthAudience';
const ADVICE_BY_ERROR = new Map([
  ['invalid_client', CLIENT_ADVICE],
  ['invalid_grant', CLIENT_ADVICE],
  ['unauthorized_client', `${CLIENT_ADVICE}, and ${GRANT_ADVICE}`],
  ['unsupported_grant_type', GRANT_ADVICE],
  ['invalid_request', REQUEST_ADVICE],
  ['invalid_scope', REQUEST_ADVICE],
  ['invalid_target', REQUEST_ADVICE],
  ['access_denied', `${CLIENT_ADVICE}, and the client's rights`],
]);

export interface IssuerAddress {
  url: URL;
  tls?: Tls;
  clientId: string;
  clientSecret: string;
  scope?: string;
  audience?: string;
}

interface Answer {
  status: number;
  body: Record<string, unknown>;
}

export class TokenIssuer implements TokenSource {
  readonly name: string;

  constructor(private readonly address: IssuerAddress) {
    // The query is left out, since it may hold a key.
    this.name = `the token issuer at ${address.url.origin}${address.url.pathname}`;
  }

  async fetch(): Promise<BearerToken> {
    const askedAt = Date.now();
    const signal = AbortSignal.timeout(TOKEN_TIMEOUT_MS);
    const answer = await this.post(signal).catch((error: unknown) => {
      if (isCertificateFault(error))
        throw new TiletideError(`${this.name} is not trusted: ${messageOf(error)}; check kafkaOauthCa`);
      // A host whose addresses all fail gives an error with a code and no message.
      const cause = messageOf(error) || String((error as { code?: unknown }).code);
      throw new OutageError(
        `${this.name} does not answer: ${signal.aborted ? 'the request timed out' : cause}`,
      );
    });
    if (answer.status >= 300) throw this.failureOf(answer);
    const { access_token: token, expires_in: expiresIn } = answer.body;
    if (!isToken(token))
      throw new TiletideError(`${this.name} answers without a valid access_token; check kafkaOauthTokenUrl`);
    // Some issuers give the number as text.
    const seconds = Number(expiresIn);
    return { token, expiresAt: seconds > 0 ? askedAt + seconds * 1000 : undefined };
  }

  private async post(signal: AbortSignal): Promise<Answer> {
    const { url, tls, clientId, clientSecret, scope, audience } = this.address;
    const form = new URLSearchParams({ grant_type: 'client_credentials' });
    if (scope) form.set('scope', scope);
    if (audience) form.set('audience', audience);
    const { request } = await (url.protocol === 'https:' ? import('node:https') : import('node:http'));
    const outgoing = request(url, {
      ...tls,
      method: 'POST',
      auth: `${encodeURIComponent(clientId)}:${encodeURIComponent(clientSecret)}`,
      headers: { 'content-type': 'application/x-www-form-urlencoded', accept: 'application/json' },
      agent: false,
      signal,
    });
    // A refresh that no login waits for must not keep the process alive.
    outgoing.on('socket', (socket) => socket.unref());
    // A failure after the headers is thrown by the reading of the body.
    outgoing.on('error', () => undefined);
    const [incoming] = (await once(outgoing.end(form.toString()), 'response')) as [IncomingMessage];
    return { status: incoming.statusCode ?? 0, body: await readJson(incoming) };
  }

  private failureOf({ status, body }: Answer): Error {
    if (status >= 500 || BUSY.includes(status)) return new OutageError(`${this.name} answers ${status}`);
    if (status < 400)
      return new TiletideError(
        `${this.name} answers ${status}, and redirects are not followed; set kafkaOauthTokenUrl to the final URL`,
      );
    const code = typeof body.error === 'string' ? body.error : '';
    const advice = ADVICE_BY_ERROR.get(code);
    if (advice) return new TiletideError(`${this.name} refuses the client with ${status} ${code}; ${advice}`);
    if (status === 401 || status === 403)
      return new TiletideError(`${this.name} refuses the client with ${status}; ${CLIENT_ADVICE}`);
    return new TiletideError(`${this.name} answers ${status}; check kafkaOauthTokenUrl`);
  }
}

/** Returns the fields of a JSON object. A body that is anything else, or is too large, has none. */
async function readJson(incoming: AsyncIterable<Buffer>): Promise<Record<string, unknown>> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of incoming) {
    size += chunk.length;
    if (size > LARGEST_ANSWER) return {};
    chunks.push(chunk);
  }
  try {
    return (JSON.parse(Buffer.concat(chunks).toString()) ?? {}) as Record<string, unknown>;
  } catch {
    return {};
  }
}
