import { expect, test } from 'vitest';
import { commandIn } from '../../support/command.js';
import {
  expectSameRows,
  exportedRows,
  fileWith,
  folderWith,
  open,
  rowsOfCsv,
  textOf,
} from '../../support/helpers.js';
import { referenceRows, upTo } from '../../support/reference.js';
import { hours, INTERVALS, ndjson, TIMED, timedPoints, within } from './records.js';

const points = timedPoints(6000, 1);

test.each([1, 2])('any interval holds the points of its time, on %i threads', async (threads) => {
  const tiletide = await open();
  const layer = { ...TIMED, value: { aggregate: 'stats', field: 'v' } };
  const status = await tiletide.build(layer, [fileWith('p.ndjson', ndjson(points))], { threads });
  expect(status.time).toEqual({ from: '2024-03-01T00:00:00Z', to: '2024-04-20T00:00:00Z' });
  const expected = (some) => referenceRows(some, { levels: upTo(3), aggregate: 'stats' });
  for (const [from, to] of INTERVALS)
    expectSameRows(
      await exportedRows(tiletide, 'p', { time: hours(from, to) }),
      expected(within(points, from, to)),
      1e-9,
    );
  for (const time of [undefined, '../2030-01-01', '0001-01-01/9999-01-01'])
    expectSameRows(await exportedRows(tiletide, 'p', { time }), expected(points), 1e-9);
  expect(await exportedRows(tiletide, 'p', { time: 'last:1h' })).toEqual([]);
});

test.each([
  { value: { aggregate: 'categories', field: 'kind', categories: ['bus', 'tram'] } },
  { value: { aggregate: 'top', field: 'kind' } },
  { value: { aggregate: 'distinct', field: 'v' } },
  { value: { aggregate: 'quantiles', field: 'v' } },
  { index: { type: 'segment', x2: 'y', y2: 'y', maxBins: 40 }, bins: 16 },
  { zones: { h3: 2 }, levels: undefined },
])('merged slices equal a layer without time of the same records: %j', async (keys) => {
  const tiletide = await open();
  const some = points.slice(0, 1500);
  await tiletide.build({ ...TIMED, ...keys }, [fileWith('p.ndjson', ndjson(some))]);
  await tiletide.build({ ...TIMED, ...keys, name: 'plain', time: undefined }, [
    fileWith('q.ndjson', ndjson(within(some, 7, 700))),
  ]);
  const merged = await textOf(tiletide.exportCsv('p', { time: hours(7, 700) }));
  expect(merged).toBe(await textOf(tiletide.exportCsv('plain')));
  expect(merged.split('\n').length).toBeGreaterThan(5);
});

test("a day is that of the layer's zone, in records and in questions", async () => {
  const command = commandIn(
    folderWith({
      'p.yaml':
        'name: p\nx: x\ny: y\nlevels: 0\ntime: { field: t, slice: 1d, zone: America/New_York, retain: 1d }',
      'p.csv': `x,y,t\n${['03T03:59Z', '03T04:00Z', '03T23:59-05:00', '04T05:00Z'].map((time) => `0,0,2024-11-${time}\n`).join('')}0,0,\n0,0,soon`,
    }),
  );
  expect(await command.ok('build', 'p.yaml', 'p.csv')).toContain('4 accepted, 2 rejected');
  const count = async (time) =>
    rowsOfCsv(await command.ok('export', 'p', '--format', 'csv', '--time', time))[0][5];
  expect([
    await count('2024-11-02'),
    await count('2024-11-03'),
    await count('2024-11-03/2024-11-05'),
  ]).toEqual([1, 2, 3]);
  expect(await command.run('export', 'p', '--format', 'csv', '--time', 'yesterday')).toMatchObject({
    status: 2,
    stdout: '',
  });
});

test('an origin is on the clocks of the zone, and a build has roll-ups for all that it keeps', async () => {
  const time = { field: 't', slice: '1d', retain: '2d', origin: '2024-01-03T06:00', zone: 'Europe/Paris' };
  const status = await (
    await open()
  ).build({ ...TIMED, time }, [fileWith('p.csv', 'x,y,t\n0,0,2024-07-01T12:00Z')]);
  expect([status.time.from, status.definition.time.tiers]).toEqual(['2024-07-01T04:00:00Z', 4]);
});

test.each([
  [{ slice: '1M' }, 'time.slice is "1M"; expected a whole number of s, m, h, d, w, mo or y'],
  [{ slice: '500ms' }, 'time.slice'],
  [{ slice: '1h', zone: 'Mars/Olympus' }, 'time.zone is "Mars/Olympus"; expected a time zone'],
  [{ slice: '1mo', origin: '2024-01-15' }, 'months begin on their first day'],
  [{ slice: '1h', field: undefined }, "a file's records have no timestamps"],
])('a wrong time %j is refused', async (time, message) => {
  const tiletide = await open();
  const built = tiletide.build({ ...TIMED, time: { field: 't', ...time } }, [
    fileWith('p.ndjson', ndjson(points)),
  ]);
  await expect(built).rejects.toThrow(message);
});
