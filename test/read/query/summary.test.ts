import { booleanPointInPolygon } from '@turf/boolean-point-in-polygon';
import { expect, onTestFinished, test, vi } from 'vitest';
import { SqliteStore } from '../../../src/adapters/sqlite/sqlite-store.js';
import { hours, ndjson, TIMED, timedPoints, within } from '../../core/time/records.js';
import { box, collectionOf } from '../../core/zones/zones.js';
import { commandIn } from '../../support/command.js';
import { csvOf, fileWith, folderWith, open, seededRandom } from '../../support/helpers.js';
import { serveBuilt } from '../../support/http.js';
import { referenceRows } from '../../support/reference.js';

const random = seededRandom(8);
const POINTS = Array.from({ length: 20_000 }, () => ({
  x: random() * 100 - 50,
  y: random() * 100 - 50,
  v: Math.floor(random() * 9),
}));
const STAR = {
  type: 'Polygon',
  coordinates: [
    [
      [-40, -35],
      [3, -9],
      [44, -41],
      [12, 2],
      [31, 47],
      [-2, 13],
      [-45, 30],
      [-11, 1],
      [-40, -35],
    ],
    box(-3, -3, 5, 4),
  ],
};
const post = async (url, body, headers = {}) =>
  (await fetch(url, { method: 'POST', body: JSON.stringify(body), headers })).json();

test.each([2, 6])('a polygon takes the bins of level %i whose centres Turf finds in it', async (z) => {
  const { url } = await serveBuilt(POINTS, {
    levels: '0-6',
    bins: 16,
    value: { aggregate: 'sum', field: 'v' },
  });
  const values = referenceRows(POINTS, { levels: [z], aggregate: 'sum', bins: [16, 16] })
    .filter(([, x, y, column, row]) => {
      const across = (16 * x + column + 0.5) / 16 / 2 ** z;
      const down = (16 * y + row + 0.5) / 16 / 2 ** z;
      return booleanPointInPolygon(
        [360 * across - 180, (Math.atan(Math.sinh(Math.PI * (1 - 2 * down))) * 180) / Math.PI],
        STAR,
      );
    })
    .map((row) => row[5]);
  const sum = values.reduce((a, b) => a + b);
  const mean = sum / values.length;
  const summary = await post(`${url}/layers/p/summary${z === 6 ? '' : `?level=${z}`}`, STAR);
  expect(summary).toMatchObject({
    ...{
      level: z,
      count: values.length,
      sum,
      total: sum,
      min: Math.min(...values),
      max: Math.max(...values),
    },
    mean: expect.closeTo(mean, 9),
    stddev: expect.closeTo(
      Math.sqrt(values.reduce((total, value) => total + (value - mean) ** 2, 0) / values.length),
      9,
    ),
  });
  expect(summary.histogram.map(([, , count]) => count)).toEqual(
    summary.histogram.map(
      ([low, high], at, all) =>
        values.filter((value) => value >= low && (value < high || at === all.length - 1)).length,
    ),
  );
});

test('a line takes the bins that it meets, a point its own, and only their tiles are read', async () => {
  const tiletide = await open();
  const points = Array.from({ length: 64 * 64 }, (_, at) => ({
    x: (at % 64) + 0.5,
    y: (at >> 6) + 0.5,
    v: at,
  }));
  const layer = {
    name: 'p',
    x: 'x',
    y: 'y',
    levels: 4,
    bins: 4,
    projection: { type: 'linear', bounds: [0, 0, 64, 64] },
  };
  await tiletide.build({ ...layer, value: { aggregate: 'max', field: 'v' } }, [
    fileWith('p.csv', csvOf(points)),
  ]);
  const reads = vi.spyOn(SqliteStore.prototype, 'readTiles');
  onTestFinished(() => reads.mockRestore());
  async function summed(type, coordinates) {
    reads.mockClear();
    const [{ count, sum }] = await tiletide.summary('p', { type, coordinates });
    return { count, sum, tiles: reads.mock.calls.flatMap(([, tiles]) => tiles).length };
  }
  expect(await summed('Point', [3, 2])).toEqual({ count: 1, sum: 131, tiles: 1 });
  expect(
    await summed('LineString', [
      [0.5, 0.2],
      [2.5, 1.2],
    ]),
  ).toEqual({ count: 4, sum: 0 + 1 + 2 + 66, tiles: 1 });
  expect(
    await summed('LineString', [
      [0.5, 0.4],
      [63.5, 63.4],
    ]),
  ).toMatchObject({ count: 127, tiles: 31 });
  expect(await summed('MultiPolygon', [[box(0, 0, 2, 1)], [box(1, 0, 3, 1)], [box(63, 63, 70, 70)]])).toEqual(
    { count: 4, sum: 3 + 4095, tiles: 2 },
  );
  expect(await summed('Point', [-1, 0])).toEqual({ count: 0, sum: null, tiles: 0 });
});

test('a polygon across the antimeridian takes both sides', async () => {
  const { url } = await serveBuilt([179, -179, 0].map((x) => ({ x, y: -18 })));
  expect(
    await post(`${url}/layers/p/summary`, { type: 'Polygon', coordinates: [box(178, -19, -178, -17)] }),
  ).toMatchObject({ sum: 2, warnings: [expect.stringContaining('the short way')] });
  expect(
    await post(`${url}/layers/p/summary`, { type: 'Polygon', coordinates: [box(-200, -85, 200, 85)] }),
  ).toMatchObject({ sum: 3 });
});

test('a shape that is much work to trace gets a coarser level', async () => {
  const { url } = await serveBuilt([{ x: 0, y: 0 }], { levels: '0-12' });
  const zigzag = {
    type: 'LineString',
    coordinates: Array.from({ length: 400 }, (_, at) => [at / 4, at % 2 ? 80 : -80]),
  };
  expect((await post(`${url}/layers/p/summary`, zigzag)).level).toBe(3);
  expect((await post(`${url}/layers/p/summary?level=12`, zigzag)).message).toContain('simpler shape');
});

test('the command prints a row for each zone, or for each zone and step', async () => {
  const points = timedPoints(2000, 6);
  const halves = collectionOf({ '=west': [[box(-180, -80, 0, 80)]], east: [[box(0, -80, 180, 80)]] });
  const command = commandIn(
    folderWith({
      'p.json': JSON.stringify(TIMED),
      'p.ndjson': ndjson(points),
      'z.geojson': JSON.stringify(halves),
    }),
  );
  await command.ok('build', 'p.json', 'p.ndjson');
  const rows = async (...flags) =>
    (await command.ok('summary', 'p', '--zones', 'z.geojson', '--id', 'name', ...flags))
      .trim()
      .split('\n')
      .map((line) => line.split(','));
  const counts = (from, to) =>
    [-1, 1].map((side) => String(within(points, from, to).filter(({ x }) => side * x > 0).length));
  const whole = await rows();
  expect(whole[0].join()).toBe('zone,count,sum,min,max,mean,stddev,total');
  expect(whole.slice(1).map(([zone, , sum]) => [zone, sum])).toEqual([
    ["'=west", counts(0, 1200)[0]],
    ['east', counts(0, 1200)[1]],
  ]);
  const series = await rows('--time', hours(0, 48), '--every', '1d');
  expect(series.slice(3).map(([zone, from, , , sum]) => [zone, from, sum])).toEqual([
    ['east', '2024-03-01T00:00:00Z', counts(0, 24)[1]],
    ['east', '2024-03-02T00:00:00Z', counts(24, 48)[1]],
  ]);
});

test('a summary is a read, and names what is wrong with its request', async () => {
  const { url } = await serveBuilt([{ x: 1, y: 1 }], {}, { token: 'write', readToken: 'read' });
  const ask = (query, body = STAR) =>
    post(`${url}/layers/p/summary?${query}`, body, { origin: 'http://elsewhere.test' });
  expect(await ask('')).toMatchObject({ statusCode: 401 });
  expect(await ask('token=read', { type: 'Point', coordinates: [1, 1] })).toMatchObject({ count: 1 });
  expect((await ask('token=read&level=9')).message).toContain('has the levels 0-3');
  expect((await ask('token=read&every=1h')).message).toContain('not sliced by time');
  expect((await ask('token=read', { type: 'Circle' })).message).toContain('the type is "Circle"');
});
