import { expect, test } from 'vitest';
import { runInBackground } from '../../support/helpers.js';
import { jsonOf, LAYER, listen, serveLive } from '../../support/http.js';

const BUSES = encodeURIComponent('kind == "bus"');
const bus = (x) => ({ x, y: 10, kind: 'bus' });
const van = (x) => ({ x, y: 10, kind: 'van' });

/** Serves `p`, which has a dimension, and `q`, which reads the same topic and has none. */
async function twoLayers() {
  const served = await serveLive({ dimensions: ['kind'] });
  await served.tiletide.add({ ...LAYER, name: 'q', source: { topic: 'p' } });
  runInBackground(served.tiletide, ['q']);
  await served.add([bus(0), van(0)]);
  await expect.poll(async () => (await served.tiletide.status('q')).accepted).toBe(2);
  return served;
}

const tilesOf = (client) =>
  [
    ...new Set(client.named('tile-changed').map(({ index, layer, z, x }) => `${index} ${layer} ${z}/${x}`)),
  ].sort();

test('one stream carries several layers, and a filter holds for those that have its dimension', async () => {
  const { url, add } = await twoLayers();
  const client = await listen(
    `${url}/events?layers=p,q,p&zoom=1&where=${BUSES}&zoom.2=2&where.2=kind%3D%3D"van"`,
  );
  await add([van(-100), bus(100)]);
  await expect.poll(() => tilesOf(client)).toEqual(['0 p 1/1', '1 q 1/0', '1 q 1/1', '2 p 2/0']);
  const described = client
    .named('metadata-changed')
    .map(({ index, layer, name }) => `${index} ${layer} ${name}`);
  expect([...new Set(described)].sort()).toEqual(['0 p p', '1 q q', '2 p p']);
});

test('a client gets what it has missed, and a reset for a layer that is new to its stream', async () => {
  const { url, add } = await twoLayers();
  const first = await listen(`${url}/layers/p/events?zoom=1`);
  first.close();
  await add([bus(-100)]);
  const second = await listen(`${url}/events?layers=q,p&zoom=1`, { 'last-event-id': first.lastId });
  await expect
    .poll(() => [tilesOf(second), second.named('reset')])
    .toEqual([['1 p 1/0'], [{ layer: 'q', index: 0 }]]);
  await expect.poll(() => second.lastId).toBeDefined();
  second.close();
  await add([bus(100)]);
  const third = await listen(`${url}/events?layers=p,q&zoom=1&bbox=1,1,179,80&since=${second.lastId}`);
  await expect.poll(() => tilesOf(third)).toEqual(['0 p 1/1', '1 q 1/1']);
  expect(third.named('reset')).toEqual([]);
});

test('a wrong request is refused with its cause', async () => {
  const { url } = await twoLayers();
  for (const [query, statusCode, message] of [
    ['', 400, 'layers must name 1 to 64 layers'],
    ['layers=p,nope', 404, 'nope'],
    ['layers=p,q&where=colour%3D%3D1', 400, 'colour'],
    [`layers=p,q&where.1=${BUSES}`, 400, 'q'],
    ['layers=p,q&where.2=1', 400, 'from 0 to 1'],
    ['layers=p,q&kind=bus', 400, '"kind" is no parameter'],
    ['layers=p,q&smooth.0=yes', 400, 'true or false'],
    ['layers=p,q&time=last:1m', 400, 'time'],
  ])
    expect(await jsonOf(`${url}/events?${query}`), query).toMatchObject({
      statusCode,
      message: expect.stringContaining(message),
    });
});
