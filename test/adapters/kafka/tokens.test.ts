import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, expect, test, vi } from 'vitest';
import { logInWithToken } from '../../../src/adapters/kafka/bearer-login.js';
import { bearerLoginOf } from '../../../src/adapters/kafka/oauth-settings.js';
import { OutageError } from '../../../src/apps/library/index.js';
import { fileWith, folderWith, recordingLogger, silent } from '../../support/helpers.js';
import { CLIENT_SECRET, startIssuer } from './issuer.js';

const issuer = await startIssuer({ seconds: 100 });
const CLIENT = {
  kafkaOauthTokenUrl: `${issuer.tokenUrl}?key=of-the-test`,
  kafkaOauthClientId: 'tiler',
  kafkaOauthClientSecret: CLIENT_SECRET,
};

afterAll(() => issuer.close());
afterEach(() => {
  Object.assign(issuer, { requests: [], answer: undefined });
  vi.useRealTimers();
  vi.restoreAllMocks();
});

const tokensOf = async (options, logger = silent) => (await bearerLoginOf(options, logger)).tokens;
const passSeconds = (seconds) => vi.setSystemTime(Date.now() + seconds * 1000);
const answering = (status, body, headers) => (response) =>
  response.writeHead(status, headers).end(typeof body === 'string' ? body : JSON.stringify(body));
const logIn = (login, send) => logInWithToken(login, { broker: 'b:1', send }, new AbortController().signal);

function shortenTimeouts() {
  const timeout = AbortSignal.timeout.bind(AbortSignal);
  vi.spyOn(AbortSignal, 'timeout').mockImplementation(() => timeout(50));
}

async function expectFailure(promise, name, text) {
  const error = await promise.catch((error) => error);
  expect(error).toMatchObject({ name, message: expect.stringContaining(text) });
  expect(error.message).not.toContain('of-the-test');
}

test('one token serves every login, and is replaced before it expires', async () => {
  const tokens = await tokensOf({ ...CLIENT, kafkaOauthScope: 'a b', kafkaOauthAudience: 'c' });
  const [first, second] = await Promise.all([tokens.get(), tokens.get()]);
  passSeconds(50);
  expect([second, await tokens.get()]).toEqual([first, first]);
  expect(issuer.requests).toEqual([{ grant_type: 'client_credentials', scope: 'a b', audience: 'c' }]);
  passSeconds(25);
  await expect.poll(async () => (await tokens.get()).token).not.toBe(first.token);
  expect(issuer.requests).toHaveLength(2);
});

test('while the issuer is down, the last token is used until it expires', async () => {
  const logger = recordingLogger();
  const tokens = await tokensOf(CLIENT, logger);
  const first = await tokens.get();
  issuer.answer = answering(503, '');
  passSeconds(80);
  expect([await tokens.get(), await tokens.get()]).toEqual([first, first]);
  await expect.poll(() => logger.lines).toEqual([expect.stringContaining('503; the last token is used')]);
  passSeconds(30);
  await expectFailure(tokens.get(), 'OutageError', 'answers 503');
  issuer.answer = undefined;
  passSeconds(2);
  expect((await tokens.get()).expiresAt).toBeGreaterThan(Date.now());
});

test('an issuer that hangs does not hold up a login while the last token is valid', async () => {
  const logger = recordingLogger();
  const tokens = await tokensOf(CLIENT, logger);
  const first = await tokens.get();
  issuer.answer = () => undefined;
  passSeconds(80);
  expect([await tokens.get(), logger.lines]).toEqual([first, []]);
});

test.each([
  ['OutageError', 'answers 500', answering(500, CLIENT_SECRET)],
  ['OutageError', 'answers 429', answering(429, {})],
  ['OutageError', 'does not answer: socket hang up', (response) => response.destroy()],
  ['OutageError', 'does not answer: aborted', (response) => response.write('{', () => response.destroy())],
  ['TiletideError', '400 invalid_scope; check kafkaOauthScope', answering(400, { error: 'invalid_scope' })],
  ['TiletideError', 'refuses the client with 403', answering(403, { error: CLIENT_SECRET })],
  ['TiletideError', 'answers 404; check kafkaOauthTokenUrl', answering(404, '<html>')],
  ['TiletideError', 'redirects are not followed', answering(307, '', { location: issuer.tokenUrl })],
  ['TiletideError', 'without a valid access_token', answering(200, 'access_token=of-the-test')],
  ['TiletideError', 'without a valid access_token', answering(200, 'null')],
  ['TiletideError', 'without a valid access_token', answering(200, { access_token: 'of-the-test\x01a=b' })],
  ['TiletideError', 'without a valid access_token', answering(200, { access_token: 'a'.repeat(2 ** 21) })],
])('a failure of the issuer is a %s that says %j', async (name, message, answer) => {
  issuer.answer = answer;
  await expectFailure((await tokensOf(CLIENT)).get(), name, message);
  expect(issuer.requests).toHaveLength(1);
});

test('a wrong secret is refused, and not shown even if the issuer repeats it', async () => {
  const tokens = await tokensOf({ ...CLIENT, kafkaOauthClientSecret: 'wr0ng-of-the-test' });
  await expectFailure(tokens.get(), 'TiletideError', '401 invalid_client; check kafkaOauthClientId');
});

test.each([
  ['its headers', () => undefined],
  ['its body', (response) => response.write('{')],
])('an issuer that never finishes %s is an outage', async (_, answer) => {
  shortenTimeouts();
  issuer.answer = answer;
  await expectFailure((await tokensOf(CLIENT)).get(), 'OutageError', 'the request timed out');
});

test('a provider that never answers is an outage', async () => {
  shortenTimeouts();
  const tokens = await tokensOf({ kafkaTokenProvider: () => new Promise(() => undefined) });
  await expectFailure(tokens.get(), 'OutageError', 'gave no token in 10 seconds');
});

test.each([
  ['the expiresAt', () => ({ token: 't', expiresAt: 1_500_000 }), 1_500_000],
  ['a Date', () => ({ token: 't', expiresAt: new Date(1_500_000) }), 1_500_000],
  ['the exp of a JWT', () => issuer.signed({ exp: 2000 }), 2_000_000],
  ['nothing', () => 'opaque', 1_060_000],
])("a provider's token expires by %s", async (_, kafkaTokenProvider, expiresAt) => {
  vi.setSystemTime(1_000_000);
  expect(await (await tokensOf({ kafkaTokenProvider })).get()).toMatchObject({ expiresAt });
});

test.each([
  ['UsageError', 'must return a token', () => undefined],
  ['UsageError', 'must return a token', () => ({ value: 'of-the-test' })],
  ['UsageError', 'no spaces or line breaks', () => 'of-the-test\n'],
  ['UsageError', 'in milliseconds', () => ({ token: 'of-the-test', expiresAt: Date.now() / 1000 + 60 })],
  ['UsageError', 'other than auth', () => ({ token: 't', extensions: { auth: 'of-the-test' } })],
  ['TiletideError', 'kafkaTokenProvider failed: no role', () => Promise.reject(new Error('no role'))],
  ['OutageError', 'kafkaTokenProvider failed: busy', () => Promise.reject(new OutageError('busy'))],
])('a failure of a provider is a %s that says %j', async (name, message, kafkaTokenProvider) => {
  await expectFailure((await tokensOf({ kafkaTokenProvider })).get(), name, message);
});

test.each([
  ['export const token = 1;', 'whose default export is one'],
  ['throw new Error("no region");', 'cannot be loaded: no region'],
])('the module %j is refused', async (text, message) => {
  await expectFailure(tokensOf({ kafkaTokenProvider: fileWith('t.mjs', text) }), 'UsageError', message);
});

test("the manual's provider for MSK works with a stand-in for the signer", async () => {
  const signer = 'node_modules/aws-msk-iam-sasl-signer-js';
  const folder = folderWith({
    'msk-token.mjs': /```mjs\n([^]*?)^```/m.exec(readFileSync('docs/operations.md', 'utf8'))[1],
    [`${signer}/package.json`]: '{ "main": "index.js" }',
    [`${signer}/index.js`]:
      'exports.generateAuthToken = async ({ region }) => ({ token: region, expiryTime: 9e12 });',
  });
  const tokens = await tokensOf({ kafkaTokenProvider: join(folder, 'msk-token.mjs') });
  expect(await tokens.get()).toMatchObject({ token: 'us-east-1', expiresAt: 9e12 });
});

test("a login carries the settings' extensions and the provider's", async () => {
  const kafkaTokenProvider = () => ({ token: 't', extensions: { b: '3', c: '4' } });
  const send = vi.fn(async () => '');
  await logIn(await bearerLoginOf({ kafkaTokenProvider, kafkaSaslExtensions: 'a=1=, b=2' }, silent), send);
  expect(send.mock.calls).toEqual([['n,,\x01auth=Bearer t\x01a=1=\x01b=3\x01c=4\x01\x01']]);
});

test('a token that used to work is replaced when it is refused, but not over and over', async () => {
  let issued = 0;
  const login = await bearerLoginOf({ kafkaTokenProvider: () => `${++issued}-of-the-test` }, silent);
  const refuse = async (message) => `bad ${message}`;
  await logIn(login, async () => '');
  await expectFailure(logIn(login, refuse), 'OutageError', 'refuses the token');
  await logIn(login, async () => '');
  await expectFailure(logIn(login, refuse), 'TiletideError', 'refuses the token');
  expect(issued).toBe(2);
});
