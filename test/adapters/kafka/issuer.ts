import { generateKeyPairSync, randomUUID, sign } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { text } from 'node:stream/consumers';

export const CLIENT_SECRET = 's3cret+of-the-test:&';

const encode = (fields) => Buffer.from(JSON.stringify(fields)).toString('base64url');

/**
 * An OAuth issuer on loopback, which signs JWTs for the client `tiler` and publishes its key. With `tls`, it also
 * listens for HTTPS. While `answer` is set, that handles the requests for tokens.
 */
export async function startIssuer({ seconds = 100, tls } = {}) {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const keys = [{ ...publicKey.export({ format: 'jwk' }), kid: 'k', alg: 'RS256', use: 'sig' }];

  function signed(claims = {}) {
    const iat = Math.ceil(Date.now() / 1000);
    const usual = { sub: 'tiler', aud: 'kafka', iat, exp: iat + seconds, jti: randomUUID() };
    const body = `${encode({ alg: 'RS256', kid: 'k' })}.${encode({ ...usual, ...claims })}`;
    return `${body}.${sign('sha256', Buffer.from(body), privateKey).toString('base64url')}`;
  }

  async function handle(request, response) {
    if (request.url === '/keys') return response.end(JSON.stringify({ keys }));
    const form = Object.fromEntries(new URLSearchParams(await text(request)));
    issuer.requests.push(form);
    if (issuer.answer) return issuer.answer(response);
    const basic = Buffer.from(request.headers.authorization.replace('Basic ', ''), 'base64').toString();
    const [id, secret] = basic.split(':').map(decodeURIComponent);
    if (id !== 'tiler' || secret !== CLIENT_SECRET)
      return response
        .writeHead(401)
        .end(JSON.stringify({ error: 'invalid_client', error_description: secret }));
    const token = signed({ aud: form.audience ?? 'kafka' });
    response.end(JSON.stringify({ access_token: token, token_type: 'Bearer', expires_in: seconds }));
  }

  const servers = [createServer(handle), ...(tls ? [createSecureServer(tls, handle)] : [])];
  await Promise.all(servers.map((server) => once(server.listen(0, '127.0.0.1'), 'listening')));
  const [port, securePort] = servers.map((server) => server.address().port);
  const issuer = {
    keysUrl: `http://127.0.0.1:${port}/keys`,
    tokenUrl: `http://127.0.0.1:${port}/token`,
    secureTokenUrl: `https://127.0.0.1:${securePort}/token`,
    requests: [],
    answer: undefined,
    signed,
    close: () => servers.forEach((server) => server.close().closeAllConnections()),
  };
  return issuer;
}
