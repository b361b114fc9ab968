import { expect, test } from 'vitest';
import { fileWith, open } from '../../support/helpers.js';
import { jsonOf, serveBuilt, serveRecords } from '../../support/http.js';

const NOON = Date.parse('2024-07-01T12:00Z');
const minute = (count) => new Date(NOON + count * 60_000).toISOString();
const TIMED = { time: { field: 't', slice: '1m' } };
const FLEET = { ...TIMED, bins: 4, value: { aggregate: 'mean', field: 'speed' }, dimensions: ['kind'] };
const REPORTS = [
  { x: 10, y: 10, kind: 'bus', speed: 10, t: minute(0) },
  { x: 11, y: 10, kind: 'van', speed: 20, t: minute(2) },
  { x: 80, y: 10, kind: 'van', speed: 60, t: minute(2) },
];

test('a bin is inspected on the level of a zoom, under a filter and over time', async () => {
  const { url } = await serveRecords(REPORTS, FLEET);
  const at = async (query) => (await jsonOf(`${url}/layers/p/inspect?point=10,10&${query}`)).features[0];
  const { geometry, properties } = await at('every=1m');
  expect(geometry.coordinates[0][0].map(([lon]) => lon)).toEqual([0, 11.25, 11.25, 0, 0]);
  expect(properties).toEqual({
    values: { mean: 15 },
    count: 2,
    breakdowns: {
      kind: [
        { value: 'bus', count: 1, total: 10 },
        { value: 'van', count: 1, total: 20 },
      ],
    },
    series: [
      { from: expect.any(String), to: expect.any(String), total: 10, count: 1 },
      { from: expect.any(String), to: expect.any(String), total: null },
      { from: expect.any(String), to: expect.any(String), total: 20, count: 1 },
    ],
  });
  expect((await at('zoom=0')).properties).toMatchObject({ values: { mean: 30 }, count: 3 });
  expect((await at('zoom=0&where=kind=="van"')).properties).toMatchObject({ values: { mean: 40 }, count: 2 });
  expect((await at(`time=${minute(1)}`)).properties).toEqual({ values: {}, breakdowns: { kind: [] } });
});

test.each([
  ['', /point is missing/],
  ['point=10', /point is "10"; expected LON,LAT/],
  ['point=10,91', /expected LON,LAT/],
  ['point=1,1&every=1h', /every/],
])('inspecting with %j is refused', async (query, message) => {
  const { url } = await serveBuilt([{ x: 1, y: 1 }]);
  expect(await jsonOf(`${url}/layers/p/inspect?${query}`)).toMatchObject({
    statusCode: 400,
    message: expect.stringMatching(message),
  });
});

test.each([
  ['one from 1970', [-28_000_000, 0, 1, 9], [0, 10]],
  ['several at both ends', [-9e6, -5e6, ...Array(20).keys(), 4e6], [0, 20]],
  ['one old and one new', [-9e6, 0], [0, 1]],
  ['two long periods', [...Array(20).keys()].flatMap((at) => [at, at - 9e6]), undefined],
  ['no gap', [0, 1, 2], undefined],
])('the time of a first view leaves out stray slices: %s', async (_, minutes, expected) => {
  const { url } = await serveRecords(
    minutes.map((at) => ({ x: 1, y: 1, t: minute(at) })),
    { ...TIMED, levels: '0' },
  );
  const { viewTime } = await jsonOf(`${url}/layers/p`);
  expect(viewTime && [viewTime.from, viewTime.to].map((end) => (Date.parse(end) - NOON) / 60_000)).toEqual(
    expected,
  );
});

test("a derived layer's status has its extremes, and says which come from a sample", async () => {
  const points = Array.from({ length: 40 }, (_, at) => ({
    x: 9 * at - 179,
    y: 50 * (at % 3) - 50,
    v: at + 1,
  }));
  const { tiletide, url } = await serveBuilt(points, {
    levels: '0,3',
    bins: 64,
    value: { aggregate: 'max', field: 'v' },
  });
  await tiletide.add({ name: 'd', derive: '1 - p * 2' });
  const levels = {
    0: { min: -79, max: -1, computedFrom: 'all' },
    3: { min: -79, computedFrom: 'sample' },
  };
  expect(await tiletide.status('d')).toMatchObject({ levels });
  expect(await jsonOf(`${url}/layers/d`)).toMatchObject({ levels });
});

test.each([
  [() => 'https://tiles.example/{z}/{x}.png', /expected the http or https URL of raster tiles/],
  [() => 'ftp://tiles.example/a.pmtiles', /expected the http or https URL/],
  [() => 'missing.pmtiles', /cannot be used: .*no such file/],
  [() => fileWith('old.pmtiles', 'PM\x02'), /not of PMTiles version 3/],
  [() => fileWith('layer.json', '{"name":"p"}'), /has no "version": 8/],
])('a basemap that is none is refused at the start (%#)', async (basemap, message) => {
  await expect((await open()).serve({ port: 0, basemap: basemap() })).rejects.toThrow(message);
});
