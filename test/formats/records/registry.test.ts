import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { ConfluentRegistry } from '../../../src/adapters/registry/confluent-registry.js';

const SCHEMA = { type: 'record', name: 'Point', fields: [{ name: 'x', type: 'double' }] };

/** Like Confluent's, it answers 404 for the settings of a subject that has none of its own. */
async function registryAnswering(status, answer) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const isRead = request.method === 'GET';
    requests.push([request.method, request.url, isRead ? undefined : await json(request)]);
    response.writeHead(isRead ? 404 : status, { 'content-type': 'application/vnd.schemaregistry.v1+json' });
    response.end(JSON.stringify(isRead ? { error_code: 40408, message: 'none' } : answer));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return { requests, registry: new ConfluentRegistry({ url: `http://127.0.0.1:${server.address().port}` }) };
}

test("registering a schema leaves the subject with the registry's level of compatibility", async () => {
  const { registry, requests } = await registryAnswering(200, { id: 7 });
  expect(await registry.register('points-value', SCHEMA)).toBe(7);
  expect(requests).toEqual([['POST', '/subjects/points-value/versions', { schema: JSON.stringify(SCHEMA) }]]);
});

test.each([
  [409, { message: 'incompatible' }, 'TiletideError', /schema for s was refused: .*incompatible/],
  [500, { message: 'no store' }, 'OutageError', /does not answer: .*no store/],
  [200, {}, 'OutageError', /has no id/],
])('a status of %i with %j fails a registration', async (status, answer, name, message) => {
  const { registry } = await registryAnswering(status, answer);
  await expect(registry.register('s', SCHEMA)).rejects.toMatchObject({
    name,
    message: expect.stringMatching(message),
  });
});
