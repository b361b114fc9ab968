import { expect, test } from 'vitest';
import { drawArc } from '../../../src/core/pyramid/lines.js';
import { distinctCode } from '../../../src/model/layer/aggregates/distinct.js';
import { aggregateOf } from '../../../src/model/layer/aggregates/kinds.js';
import { fileWith, folderWith, open, recordingLogger } from '../../support/helpers.js';
import { EXPECTATIONS } from './expectations.js';
import { exportOf, LAYERS, messageOf, trips } from './layers.js';
import { streamedEqualsBuilt } from './streamed.js';

const RECORDS = trips(2000);
const asCsv = (records) =>
  [Object.keys(records[0]), ...records.map(Object.values)].map((row) => row.join()).join('\n');

async function built(layer, records, options = {}) {
  const tiletide = await open(options);
  const file = fileWith(
    'p.csv',
    layer === LAYERS.topics ? records.map(messageOf).join('\n') : asCsv(records),
  );
  const status = await tiletide.build({ name: 'p', ...layer }, [file], options);
  return { tiletide, status, ...(await exportOf(tiletide, 'p')) };
}

test.each(Object.keys(EXPECTATIONS))('%s holds what its records give', async (name) => {
  const { rows, status } = await built(LAYERS[name], RECORDS, {
    threads: ['top', 'faded'].includes(name) ? 2 : 1,
  });
  EXPECTATIONS[name](rows, RECORDS);
  expect([status.accepted + status.filtered, status.rejected]).toEqual([RECORDS.length, 0]);
});

streamedEqualsBuilt(() => ({ data: folderWith() }));

test('input in another crs lands where its degrees do', async () => {
  const metres = ({ x, y }) => ({
    x: (x * Math.PI * 6_378_137) / 180,
    y: 6_378_137 * Math.asinh(Math.tan((y * Math.PI) / 180)),
  });
  const layer = { x: 'x', y: 'y', levels: '0-6' };
  expect((await built({ ...layer, crs: 'epsg:3857' }, RECORDS.map(metres))).rows).toEqual(
    (await built(layer, RECORDS)).rows,
  );
});

test('a segment across the antimeridian goes the short way, and a short or a long one is left off a level', async () => {
  const layer = {
    x: 'x',
    y: 'y',
    levels: '0-2',
    bins: 36,
    index: { type: 'segment', x2: 'x2', y2: 'y2', minBins: 4, maxBins: 8 },
  };
  const { rows } = await built(layer, [{ x: 166, y: -1, x2: -166, y2: -1 }]);
  expect(rows.map(([z, x, , col]) => `${z}/${x}:${col}`)).toEqual([
    '1/0:0',
    '1/0:1',
    '1/0:2',
    '1/1:33',
    '1/1:34',
    '1/1:35',
  ]);
});

test.each([
  [
    [0, 0],
    [100, 0],
  ],
  [
    [90, 70],
    [3, 5],
  ],
  [
    [5, 5],
    [5, 45],
  ],
  [
    [7, 7],
    [7, 7],
  ],
  [
    [0, 0],
    [1, 1],
  ],
])('the arc from %j to %j is a sixth of a circle, clockwise, without gaps or repeats', (from, to) => {
  const bins = [];
  drawArc(from, to, Infinity, (column, row) => bins.push([column + 0, row + 0]));
  expect([bins[0], bins.at(-1)]).toEqual([from, to]);
  expect(new Set(bins.map(String)).size).toBe(bins.length);
  // The centre makes an equilateral triangle with the ends.
  const dx = to[0] - from[0];
  const dy = to[1] - from[1];
  const centre = [from[0] + dx / 2 - (dy * Math.sqrt(3)) / 2, from[1] + dy / 2 + (dx * Math.sqrt(3)) / 2];
  bins.forEach(([column, row], step) => {
    expect(Math.abs(Math.hypot(column - centre[0], row - centre[1]) - Math.hypot(dx, dy))).toBeLessThan(0.71);
    if (step > 0)
      expect(Math.max(Math.abs(column - bins[step - 1][0]), Math.abs(row - bins[step - 1][1]))).toBe(1);
  });
});

test('an undirected arc bulges upwards from either end', async () => {
  const layer = { x: 'x', y: 'y', levels: 0, index: { type: 'segment', x2: 'x2', y2: 'y2', arcs: true } };
  const [east, west] = await Promise.all(
    [1, -1].map((sign) => built(layer, [{ x: -50 * sign, y: -1, x2: 50 * sign, y2: -1 }])),
  );
  expect(east.rows).toEqual(west.rows);
  expect([Math.min, Math.max].map((pick) => pick(...east.rows.map((row) => row[4])))).toEqual([118, 128]);
});

test('a tile of addresses names its block', async () => {
  const { tiletide } = await built(LAYERS.ipv4, [{ ip: '192.168.3.4' }]);
  const [z, x, y] = (await exportOf(tiletide, 'p')).rows.at(-1);
  expect((await tiletide.tile('p', { z, x, y })).meta).toEqual({
    cidr: '192.160.0.0/12',
    first: '192.160.0.0',
    last: '192.175.255.255',
  });
});

test('distinct counts have the standard error that is stated', () => {
  const { sketch } = aggregateOf({ aggregate: 'distinct' });
  const errors = Array.from({ length: 60 }, (_, trial) => {
    const size = [300, 2000, 6000, 20_000][trial % 4];
    let state = sketch.empty();
    for (let item = 0; item < size; item++) state = sketch.add(state, distinctCode(`${trial}/${item}`));
    return sketch.finish(state).numbers[0] / size - 1;
  });
  expect(Math.abs(errors.reduce((a, b) => a + b) / errors.length)).toBeLessThan(0.007);
  expect(Math.hypot(...errors) / Math.sqrt(errors.length)).toBeLessThan(0.025);
});

test('an output without any value is no-data in the export and in the metadata', async () => {
  const { header, rows, status } = await built({ ...LAYERS.series, levels: 0 }, [
    { x: 1, y: 1, v: 2, w: null },
  ]);
  expect([header, rows]).toEqual(['z,x,y,col,row,w,v', [[0, 0, 0, 8, 7, NaN, 2]]]);
  expect(status.levels[0]).toMatchObject({ min: null, bins: 1, outputs: { v: { min: 2, max: 2 } } });
});

test("users' names cannot become formulas in an export", async () => {
  const tiletide = await open();
  const value = { aggregate: 'categories', field: 'k', categories: ['=1+1', 'a,"b"'] };
  await tiletide.build({ name: 'p', x: 'x', y: 'y', levels: 0, value }, [
    fileWith('p.csv', 'x,y,k\n1,1,=1+1'),
  ]);
  let text = '';
  for await (const piece of tiletide.exportCsv('p')) text += piece;
  expect(text).toBe(`z,x,y,col,row,leading,count,'=1+1,"a,""b""",other\n0,0,0,128,127,'=1+1,1,1,0,0\n`);
});

test('a filter that cannot read a field rejects the record, and one that is not met spares it the rest', async () => {
  const logger = recordingLogger();
  const records = [
    { x: 1, y: 1, m: 3 },
    { x: 'none', y: 1, m: 1 },
    { x: 1, y: 1, m: '' },
    { x: 1, y: 1, m: 'big' },
  ];
  const { status } = await built({ x: 'x', y: 'y', levels: 0, where: 'm >= 2' }, records, { logger });
  expect(status).toMatchObject({ accepted: 1, filtered: 2, rejectedByReason: { 'not-a-number': 1 } });
  expect(logger.lines).toEqual([expect.stringContaining('p.csv:5: not-a-number: m is "big"')]);
});

test('a build in which no segment is drawn says why', async () => {
  const layer = { x: 'x', y: 'y', levels: 5, index: { type: 'segment', x2: 'x2', y2: 'y2' } };
  await expect(built(layer, [{ x: 0, y: 0, x2: 90, y2: 0 }])).rejects.toThrow('no segment has a length');
});

test('a quantile among zeros is zero', async () => {
  const { rows } = await built(
    { ...LAYERS.quantiles, levels: 0 },
    [0, 0, 0, 5].map((v) => ({ x: 1, y: 1, v })),
  );
  expect(rows[0].slice(5)).toEqual([0, 0, 5, 4, 0]);
});
