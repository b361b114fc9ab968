import { VectorTile } from '@mapbox/vector-tile';
import { PbfReader } from 'pbf';
import { expect, test } from 'vitest';
import { box, fileOf } from '../../core/zones/zones.js';
import { fileWith, open, randomPoints, seededRandom } from '../../support/helpers.js';
import { bytesOf, jsonOf, LAYER, listen, pictureOf, serveLive } from '../../support/http.js';

const KINDS = ['tram', 'bus', 'taxi'];
const BUS = `where=${encodeURIComponent('kind == "bus"')}`;
const CLASSES = 'colormap=1:ff0000ff;2:00ff00ff;3:0000ffff&boundary=exact';
const WORLD = JSON.stringify({ type: 'Polygon', coordinates: [box(-170, -80, 0, 80)] });
const ZONES = { west: [[box(-100, -60, 0, 60)]], east: [[box(0, -60, 100, 60)]] };

const random = seededRandom(4);
const RECORDS = [
  ...randomPoints(300, 3).map(({ x, y }) => ({
    x,
    y,
    kind: KINDS[Math.floor(random() * 3)],
    t: `2024-01-01T0${Math.floor(random() * 4)}:30:00Z`,
  })),
  { x: 179, y: -84, kind: 'tram', t: '2024-01-01T01:00:00Z' },
];

/** Serves the records as `p`, with a dimension, and only the buses as `buses`, without one. */
async function serveBoth(records, layer = {}) {
  const tiletide = await open();
  const file = (some) => [fileWith('p.ndjson', some.map((record) => JSON.stringify(record)).join('\n'))];
  await tiletide.build({ ...LAYER, dimensions: ['kind'], ...layer }, file(records));
  await tiletide.build(
    { ...LAYER, ...layer, name: 'buses' },
    file(records.filter(({ kind }) => kind === 'bus')),
  );
  const { url } = await tiletide.serve({ port: 0 });
  return { tiletide, url, p: `${url}/layers/p`, buses: `${url}/layers/buses` };
}

async function propertiesIn(url) {
  const [layer] = Object.values(new VectorTile(new PbfReader(await bytesOf(fetch(url)))).layers);
  return Array.from({ length: layer?.length ?? 0 }, (_, at) => ({ ...layer.feature(at).properties }));
}

const ask = (url) => fetch(url, url.includes('/summary') ? { method: 'POST', body: WORLD } : {});

async function answerOf(url) {
  if (url.includes('.mvt')) return propertiesIn(url);
  const response = await ask(url);
  expect([url, response.status]).toEqual([url, 200]);
  if (!response.headers.get('content-type').includes('json'))
    return (await bytesOf(response)).toString('hex');
  const own = ['generation', 'name', 'tiles'];
  return JSON.parse(await response.text(), (key, value) =>
    own.includes(key) ? undefined : key === 'version' ? value > 0 : value,
  );
}

test('a filtered answer is that of a layer of just the matching records', async () => {
  const { tiletide, url, p, buses } = await serveBoth(RECORDS, { time: { field: 't', slice: '1h' } });
  const tiles = ['0/0/0', '3/7/7'].flatMap((tile) =>
    ['png', 'json', 'mvt', 'tif'].map((format) => `tiles/${tile}.${format}?`),
  );
  const others = ['tiles/0/0/0.json?smooth=true', 'tiles/0/0/0.json?time=2024-01-01T01:00:00Z'];
  for (const route of [
    ...tiles,
    ...others,
    'timeline?every=1h',
    'spreads?zoom=3',
    'summary?',
    'tilejson.json?',
  ])
    expect([route, await answerOf(`${p}/${route}&${BUS}`)]).toEqual([
      route,
      await answerOf(`${buses}/${route}`),
    ]);

  const [template] = (await jsonOf(`${p}/tilejson.json?format=json&${BUS}`)).tiles;
  expect(await answerOf(template.replace('{z}/{x}/{y}', '0/0/0'))).toEqual(
    await answerOf(`${buses}/tiles/0/0/0.json`),
  );

  for (const name of ['p', 'buses'])
    await tiletide.add({ name: `${name}-cells`, derive: `vectorize(${name})` });
  expect(await answerOf(`${url}/layers/p-cells/features?level=0&${BUS}`)).toEqual(
    await answerOf(`${url}/layers/buses-cells/features?level=0`),
  );
});

test('zones are filtered and split', async () => {
  const { p, buses } = await serveBoth(RECORDS, {
    levels: undefined,
    zones: { file: fileOf(ZONES), id: 'name' },
  });
  for (const route of ['zones?', 'tiles/0/0/0.png?', 'tiles/0/0/0.mvt?', 'tilejson.json?'])
    expect(await answerOf(`${p}/${route}&${BUS}`)).toEqual(await answerOf(`${buses}/${route}`));
  const expected = (await propertiesIn(`${buses}/tiles/0/0/0.mvt`)).map(({ zone, value }) => [zone, value]);
  expect(expected).not.toEqual([]);
  const features = await propertiesIn(`${p}/tiles/0/0/0.mvt?by=kind`);
  expect(features.filter(({ label }) => label === 'bus').map(({ zone, count }) => [zone, count])).toEqual(
    expected,
  );
  const split = (await jsonOf(`${p}/zones?by=kind`)).features.map(({ properties }) => properties);
  expect(split.filter(({ kind }) => kind === 'bus').map(({ zone, value }) => [zone, value])).toEqual(
    expected,
  );
  expect(await answerOf(`${p}/tiles/0/0/0.png?by=kind&colormap=9:ff0000ff&${BUS}`)).toEqual(
    await answerOf(`${buses}/tiles/0/0/0.png?colormap=9999:ff0000ff`),
  );
});

test("a group has its value's bins, also beyond the deepest level", async () => {
  const { p, buses } = await serveBoth(RECORDS, { levels: '0' });
  const { kind: values } = (await jsonOf(p)).dimensionValues;
  for (const tile of ['0/0/0', '1/0/0', '1/1/1']) {
    const { by, bins, groups } = await jsonOf(`${p}/tiles/${tile}.json?by=kind`);
    expect([by, bins]).toEqual(['kind', (await jsonOf(`${p}/tiles/${tile}.json`)).bins]);
    expect(groups.find(({ value }) => value === 'bus')?.bins ?? []).toEqual(
      (await jsonOf(`${buses}/tiles/${tile}.json`)).bins,
    );
    expect(groups.map(({ code }) => values[code - 1])).toEqual(groups.map(({ value }) => value));
  }
  const count = RECORDS.filter(({ kind }) => kind === 'bus').length;
  expect(await jsonOf(`${p}/breakdown?by=kind&${BUS}`)).toEqual([{ value: 'bus', count, total: count }]);
  expect(await jsonOf(`${p}/breakdown?by=kind&bbox=170,-85,180,-83`)).toEqual([
    { value: 'tram', count: 1, total: 1 },
  ]);
  expect((await answerOf(`${p}/summary?by=kind`)).groups).toHaveLength(3);
});

test('a bin has the colour of its leading value, and a tie goes to the first as text', async () => {
  const at = (x, kinds) => kinds.map((kind) => ({ x, y: 1, kind }));
  const { p } = await serveBoth([...at(-90, ['tram', 'tram', 'bus']), ...at(90, ['tram', null, 'bus'])]);
  const { kind: values } = (await jsonOf(p)).dimensionValues;
  const colourOf = (value) => ['ff0000ff', '00ff00ff', '0000ffff'][values.indexOf(value)];
  const picture = await pictureOf(`${p}/tiles/0/0/0.png?by=kind&${CLASSES}`);
  expect([picture.at(64, 127), picture.at(192, 127)]).toEqual([colourOf('tram'), colourOf('bus')]);
  const tagOf = async (query) =>
    (await fetch(`${p}/tiles/0/0/0.png?colormap=categorical&${query}`)).headers.get('etag');
  expect(new Set(await Promise.all(['', 'by=kind', BUS, `by=kind&${BUS}`].map(tagOf))).size).toBe(4);
});

test('an overflowed dimension is named wherever it filters or splits', async () => {
  const { p } = await serveBoth(['bus', null, 'x'.repeat(300)].map((kind) => ({ x: -9, y: 1, kind })));
  for (const route of [
    'tiles/0/0/0.json?by=kind',
    `tilejson.json?${BUS}`,
    `spreads?zoom=0&${BUS}`,
    `summary?${BUS}`,
  ]) {
    const response = await ask(`${p}/${route}`);
    expect([route, response.headers.get('tiletide-overflowed'), (await response.json()).overflowed]).toEqual([
      route,
      'kind',
      ['kind'],
    ]);
  }
  const { headers } = await fetch(`${p}/breakdown?by=kind`, { headers: { origin: 'http://127.0.0.1:1' } });
  expect(headers.get('tiletide-overflowed')).toBe('kind');
  expect(headers.get('access-control-expose-headers')).toContain('tiletide-overflowed');
  expect((await fetch(`${p}/tiles/0/0/0.json`)).headers.get('tiletide-overflowed')).toBeNull();
  const one = { value: 1, count: 1, code: expect.any(Number) };
  expect(await propertiesIn(`${p}/tiles/0/0/0.mvt?by=kind`)).toEqual(
    expect.arrayContaining([{ ...one, label: 'bus' }, one, { ...one, other: true }]),
  );
});

test('zones and the timeline name an overflowed dimension too', async () => {
  const records = ['bus', 'x'.repeat(300)].map((kind) => ({ x: -9, y: 1, kind, t: '2024-01-01T01:00:00Z' }));
  const { p } = await serveBoth(records, { zones: { h3: 2 }, time: { field: 't', slice: '1h' } });
  for (const route of [`zones?${BUS}`, 'zones?by=kind', `timeline?${BUS}`])
    expect([route, (await fetch(`${p}/${route}`)).headers.get('tiletide-overflowed')]).toEqual([
      route,
      'kind',
    ]);
});

test('what cannot be filtered or split is refused with the reason', async () => {
  const { p } = await serveBoth([{ x: 1, y: 1, kind: 'bus', scale: 'a', line: 5 }], {
    dimensions: ['kind', 'scale', 'line'],
    fields: { line: { type: 'int' } },
  });
  const refusals = {
    '/tiles/0/0/0.png?kind=bus': 'are kind, scale, line; write where=kind == "bus"',
    '/tiles/0/0/0.png?line=5': 'write where=line == 5',
    '/tiles/0/0/0.tif?by=kind': 'one number for each bin',
    '/tilejson.json?format=avro&by=kind': 'one number for each bin',
    '/tiles/0/0/0.png?by=kind&smooth=true': 'a density has no records',
    '/tiles/0/0/0.png?by=kind&colormap=viridis': 'classes of codes',
    '/tiles/0/0/0.json?by=knid': 'no dimension',
    '/timeline?by=kind': 'cannot be split',
    '/tiles/0/0/0.json?groupBy=kind': 'spelt by',
    '/breakdown': 'by is missing',
    [`?${BUS}`]: 'takes no filter',
  };
  for (const [route, message] of Object.entries(refusals))
    expect(await jsonOf(p + route)).toMatchObject({
      statusCode: 400,
      message: expect.stringContaining(message),
    });
  expect((await fetch(`${p}/tiles/0/0/0.png?scale=log`)).status).toBe(200);
});

test('a stream has only the changes that meet its filter, and says when the dimension is gone', async () => {
  const { tiletide, add, layer } = await serveLive({ levels: '1', dimensions: ['kind'] });
  await add(['bus', 'tram'].map((kind) => ({ x: 9, y: -9, kind })));
  const client = await listen(`${layer}/events?${BUS}`);
  await add([{ x: -9, y: 9, kind: 'tram' }]);
  await add([{ x: 9, y: 9, kind: 'bus' }]);
  await expect.poll(client.tiles).toContain('1/1/0');
  expect(client.tiles()).not.toContain('1/0/0');
  expect(client.named('tile-changed').at(-1)).toMatchObject({ min: null, max: null });

  await tiletide.rebuild({ ...LAYER, levels: '1' });
  await expect
    .poll(() => client.named('filter-refused'), { timeout: 10_000 })
    .toEqual([{ message: expect.stringContaining('p has no dimensions') }]);
});
