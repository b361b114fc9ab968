import { expect, test } from 'vitest';
import { fileWith, open, recordingLogger } from '../../support/helpers.js';
import { built, streamed } from '../../support/places.js';

const XY = { x: 'x', y: 'y' };
const lines = (records) => records.map((record) => JSON.stringify(record)).join('\n');
const BUSES = Array(3).fill({ x: 1, y: 2, vehicle: { kind: 'bus' }, operator: null });

test('a filter on a field that no record has names it, and the nearest one', async () => {
  const warning = 'where names "vehicle.knd", which no record has had; the nearest field is "vehicle.kind"';
  const keys = { ...XY, where: 'vehicle.knd == "bus"' };
  expect((await streamed(keys, BUSES)).warnings).toEqual([`p: ${warning}`]);
  const logger = recordingLogger();
  const build = (await open({ logger })).build(
    { name: 'p', levels: 0, ...keys },
    [fileWith('p.ndjson', lines(BUSES))],
    { threads: 2 },
  );
  await expect(build).rejects.toThrow('every record was filtered out');
  expect(logger.lines).toEqual([warning]);
});

test.each(['operator == "a"', 'not defined(deleted)', 'vehicle.kind == "car"'])(
  '%s is not doubted',
  async (where) => {
    expect((await streamed({ ...XY, where }, BUSES)).warnings).toEqual([]);
  },
);

test('x and y that are named the wrong way round are warned of', async () => {
  const { warnings } = await built(
    { x: 'position.lat', y: 'position.lon' },
    'p.json',
    '{"position":{"lat":52,"lon":13}}',
  );
  expect(warnings).toEqual([
    'p: x is position.lat and y is position.lon, but x is the longitude; are they swapped?',
  ]);
});

test('seconds that are read as milliseconds are warned of', async () => {
  const keys = { ...XY, fields: { tst: 'long' }, time: { field: 'tst', slice: '1h' } };
  const { warnings } = await built(keys, 'p.json', '{"x":1,"y":2,"tst":1709553600}');
  expect(warnings).toEqual([
    expect.stringMatching(/^tst is read as milliseconds, .* 1970-01-20.*epoch-seconds/),
  ]);
});

test("a spreadsheet's serial date is named for what it is", async () => {
  await expect(
    built({ ...XY, time: { field: 'day', slice: '1d' } }, 'p.csv', 'x,y,day\n1,2,45355\n'),
  ).rejects.toThrow(
    `day is "45355", which may be a spreadsheet's serial date; if so, set fields.day.format to excel`,
  );
});

test('the share off the map is that of all records, and a time out of range is not part of it', async () => {
  const logger = recordingLogger();
  const tiletide = await open({ logger });
  const keys = {
    name: 'p',
    levels: 0,
    ...XY,
    fields: { t: { type: 'date', format: 'epoch-seconds' } },
    time: { field: 't', slice: '1d' },
  };
  async function hintsFor(...rows) {
    logger.lines.length = 0;
    await expect(tiletide.build(keys, [fileWith('p.csv', ['x,y,t', ...rows].join('\n'))])).rejects.toThrow(
      'every record',
    );
    return logger.lines.filter((line) => line.includes('off the map')).map((line) => line.split(';')[0]);
  }
  expect(await hintsFor('1,200,0', '1,2,', '1,2,', '1,2,', '1,2,')).toEqual([]);
  expect(await hintsFor('1,200,0', '1,200,0', '1,2,', '1,2,', '1,2,')).toEqual([
    '40% of the records lie off the map',
  ]);
  expect(await hintsFor('1,2,1e12')).toEqual([]);
  expect(logger.lines).toEqual([
    expect.stringContaining('in-the-future: t is 1000000000000000 ms from 1970'),
  ]);
});

test('a longitude up to 360 is given its own advice', async () => {
  const { warnings } = await built(XY, 'p.csv', 'x,y\n13.4,50\n356.5,50\n');
  expect(warnings[0]).toContain('for longitudes up to 360, compute x as if(lon > 180, lon - 360, lon)');
});
