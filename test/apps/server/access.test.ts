import { request } from 'node:http';
import fastify from 'fastify';
import { expect, test } from 'vitest';
import { guardAccess } from '../../../src/apps/server/access.js';
import { CAUGHT_UP, fileWith } from '../../support/helpers.js';
import { jsonOf, LAYER, serveBuilt } from '../../support/http.js';

const POINT = '{"x":1,"y":1}';
const served = (options) => serveBuilt([{ x: 0, y: 0 }], {}, options);

/** Through node:http, since fetch does not let a test set the host. */
const statusOf = (url, headers = {}, body = undefined) =>
  new Promise((resolve, reject) =>
    request(url, { method: body ? 'POST' : 'GET', headers }, (response) =>
      resolve(response.resume().statusCode),
    )
      .on('error', reject)
      .end(body),
  );

test("on loopback, programs and the server's own page may publish, and other sites may not", async () => {
  const { url } = await served();
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  const publish = (headers) => statusOf(`${url}/topics/t`, headers, POINT);
  expect([
    await publish({}),
    await publish({ origin: url }),
    await publish({ 'content-type': 'application/x-www-form-urlencoded' }),
  ]).toEqual([200, 200, 200]);
  for (const headers of [
    { origin: 'https://site.example' },
    { origin: 'null' },
    { origin: 'http://127.0.0.1:1' },
    { host: 'site.example', origin: 'http://site.example' },
  ]) {
    expect(await publish(headers), JSON.stringify(headers)).toBe(403);
  }
});

test('beyond loopback, writes are refused unless a token is configured', async () => {
  // The guard alone, so that the test itself listens on nothing.
  const statusWith = async (options, headers = {}) => {
    const app = fastify();
    guardAccess(app, { host: '0.0.0.0', ...options });
    return (await app.post('/topics/t', () => 'done').inject({ method: 'POST', url: '/topics/t', headers }))
      .statusCode;
  };
  expect([
    await statusWith({}),
    await statusWith({ token: '' }),
    await statusWith({ token: 's' }),
    await statusWith({ token: 's' }, { authorization: 'Bearer s' }),
  ]).toEqual([403, 403, 401, 200]);
});

test('the read token opens layers, and only the write token in a header opens topics', async () => {
  const { url } = await served({ token: 'write', readToken: 'read' });
  const bearer = (token) => ({ authorization: `Bearer ${token}` });
  for (const path of [
    'layers',
    'layers/p',
    '%6Cayers/p',
    'layers/p/events',
    'layers/p/tilejson.json',
    'layers/p/tiles/0/0/0.png',
  ]) {
    expect(
      [
        await statusOf(`${url}/${path}`),
        await statusOf(`${url}/${path}?token=wrong`),
        await statusOf(`${url}/${path}?token=read`),
        await statusOf(`${url}/${path}`, bearer('write')),
      ],
      path,
    ).toEqual([401, 401, 200, 200]);
  }
  expect([await statusOf(`${url}/healthz`), await statusOf(`${url}/readyz`), await statusOf(url)]).toEqual([
    200, 200, 200,
  ]);
  const topic = `${url}/topics/t`;
  expect([
    await statusOf(topic, {}, POINT),
    await statusOf(topic, bearer('read'), POINT),
    await statusOf(`${topic}?token=write`, {}, POINT),
    await statusOf(topic, bearer('write'), POINT),
  ]).toEqual([401, 401, 401, 200]);
});

test('any page may read by default, and only those listed with cors', async () => {
  const allowed = async (options, origin) =>
    (await fetch(`${(await served(options)).tiles}/0/0/0.png`, { headers: { origin } })).headers.get(
      'access-control-allow-origin',
    );
  const cors = ['https://a.example'];
  expect([
    await allowed({}, 'https://b.example'),
    await allowed({ cors }, 'https://a.example'),
    await allowed({ cors }, 'https://b.example'),
  ]).toEqual(['*', 'https://a.example', null]);
});

test('a body is published whole or not at all', async () => {
  const { url, tiletide } = await served();
  for (const [body, status, answer, topic = 't'] of [
    [`${POINT}\r\n\r\n${POINT}\n`, 200, '"published":2'],
    [JSON.stringify([{ x: 1, y: 1 }], null, 2), 200, '"published":1'],
    ['{\n"x": 1,\n"y": 1\n}', 200, '"published":1'],
    [`${POINT}\n{"x":\n`, 400, 'line 2 of the body is not a JSON object'],
    [`${POINT}${POINT}`, 400, 'line 1'],
    ['[1]', 400, 'item 1'],
    ['', 400, 'no records'],
    [Buffer.from([0x1f, 0x8b]), 400, 'not UTF-8'],
    [`${POINT}\n{"x":"${'9'.repeat(1e6)}"}`, 413, 'line 2 of the body is over'],
    [POINT, 400, 'takes no points', 'tiletide.tile-changed'],
  ]) {
    const response = await fetch(`${url}/topics/${topic}`, { method: 'POST', body });
    expect([response.status, await response.text()]).toEqual([status, expect.stringContaining(answer)]);
  }
  expect(await statusOf(`${url}/topics/t`, { 'content-length': 9 * 2 ** 20 }, POINT)).toBe(413);
  await tiletide.run([{ ...LAYER, name: 't' }], CAUGHT_UP);
  expect(await tiletide.status('t')).toMatchObject({ accepted: 4, rejected: 0 });
});

test('every route but the open ones needs the read token, and no shared cache may keep its answer', async () => {
  const { url } = await served({ token: 'write', readToken: 'read' });
  const { paths } = await jsonOf(`${url}/openapi.json`);
  const routes = [
    ...Object.entries(paths),
    ...['/', '/live.js', '/settings.json'].map((path) => [path, { get: {} }]),
  ];
  const open = [];
  for (const [path, methods] of routes) {
    const address = url + path.replace(/\{(\w+)\}/g, (_, name) => ({ name: 'p', format: 'png' })[name] ?? 0);
    const method = Object.keys(methods)[0].toUpperCase();
    if ((await fetch(address, { method })).status !== 401) {
      open.push(path);
      continue;
    }
    const response = await fetch(`${address}?token=read${path === '/events' ? '&layers=p' : ''}`, { method });
    await response.body?.cancel();
    expect(response.status === 401, path).toBe(path === '/topics/{topic}');
    expect(response.headers.get('cache-control'), path).toBe(response.ok ? 'private, no-cache' : 'no-store');
  }
  expect(open.sort()).toEqual(['/', '/healthz', '/live.js', '/openapi.json', '/readyz']);
});

test.each([
  [undefined, 'no-cache', 'public, max-age=31536000, immutable'],
  ['read', 'private, no-cache', 'private, max-age=31536000, immutable'],
])('a tile is immutable while rev is its ETag (read token: %s)', async (readToken, usual, immutable) => {
  const { tiletide, tiles } = await served({ readToken });
  const headersOf = async (format, query = '') =>
    (await fetch(`${tiles}/0/0/0.${format}?token=read${query}`)).headers;
  const cachingOf = async (format, rev) =>
    (await headersOf(format, `&rev=${encodeURIComponent(rev)}`)).get('cache-control');
  for (const format of ['png', 'json']) {
    const etag = (await headersOf(format)).get('etag');
    for (const rev of [etag, JSON.parse(etag), `W/${etag}`])
      expect(await cachingOf(format, rev)).toBe(immutable);
    for (const rev of ['', etag.slice(0, 20)]) expect(await cachingOf(format, rev)).toBe(usual);
    expect((await headersOf(format, '&version=1')).get('cache-control')).toBe(usual);
  }
  const before = (await headersOf('png')).get('etag');
  await tiletide.build(LAYER, [fileWith('p.csv', 'x,y\n5,5\n')]);
  await expect.poll(() => cachingOf('png', before)).toBe(usual);
});
