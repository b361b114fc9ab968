import { describe, expect, test } from 'vitest';
import { UsageError } from '../../../src/apps/library/index.js';
import {
  csvOf,
  expectSameRows,
  exportedRows,
  fileWith,
  open,
  randomPoints,
  recordingLogger,
} from '../../support/helpers.js';
import { referenceLevels, referenceRows, upTo } from '../../support/reference.js';

const LAYER = { name: 'p', x: 'x', y: 'y', levels: '0-5' };

async function build(points, layer = {}, { exported, ...options } = {}) {
  const tiletide = await open();
  const status = await tiletide.build({ ...LAYER, ...layer }, [fileWith('p.csv', csvOf(points))], options);
  return { tiletide, status, rows: await exportedRows(tiletide, 'p', { levels: exported }) };
}

describe('equals the reference', () => {
  const points = randomPoints(3000, 1);

  test.each(['count', 'sum', 'min', 'max', 'mean', 'stats'])('for %s', async (aggregate) => {
    const { rows, status } = await build(points, {
      levels: '0-14',
      value: aggregate === 'count' ? aggregate : { aggregate, field: 'v' },
    });
    const expected = referenceRows(points, { levels: upTo(14), aggregate });
    expectSameRows(rows, expected, aggregate === 'stats' ? 1e-11 : 0);
    if (aggregate !== 'stats') expect(status.levels).toMatchObject(referenceLevels(expected));
  });

  test.each([
    [
      [1, 1],
      [0, 3, 22],
    ],
    [[7, 3], upTo(9)],
    [
      [100, 255],
      [4, 13],
    ],
    [
      [1024, 1024],
      [1, 22],
    ],
  ])('for %j bins on the levels %j, in both projections', async (bins, levels) => {
    expectSameRows((await build(points, { bins, levels })).rows, referenceRows(points, { bins, levels }));
    const bounds = [-200, -75, 170, 99];
    expectSameRows(
      (await build(points, { bins, levels, projection: { type: 'linear', bounds } })).rows,
      referenceRows(points, { bins, levels, bounds }),
    );
  });

  test('over many windows, with too little memory to cache the tiles', async () => {
    const many = randomPoints(250_000, 2).map((point) => ({
      ...point,
      x: Math.round(point.x * 4) / 4 + 0.01,
      y: Math.round(point.y) + 0.3,
    }));
    const { rows } = await build(
      many,
      { levels: '0-22', value: { aggregate: 'stats', field: 'v' } },
      { cacheBytes: 2 ** 20, exported: [3, 22] },
    );
    expectSameRows(rows, referenceRows(many, { levels: [3, 22], aggregate: 'stats' }), 1e-9);
  });
});

describe('on threads', () => {
  const STATS = { levels: '0-22', value: { aggregate: 'stats', field: 'v' } };
  const many = randomPoints(3000, 3).flatMap((point) => Array(200).fill(point));

  test('equals the reference over several windows and rewrites, and rounds alike in every run', async () => {
    const run = () => build(many, STATS, { threads: 3, cacheBytes: 2 ** 20 });
    const { rows, status } = await run();
    const levels = [0, 9, 22];
    const expected = referenceRows(
      many.filter((_, index) => index % 200 === 0),
      { levels, aggregate: 'stats' },
    );
    const repeated = expected.map(([z, x, y, col, row, count, sum, ...rest]) => [
      z,
      x,
      y,
      col,
      row,
      count * 200,
      sum * 200,
      ...rest,
    ]);
    expectSameRows(
      rows.filter(([z]) => levels.includes(z)),
      repeated,
      1e-9,
    );
    const { tiles, bins } = referenceLevels(expected)[9];
    expect(status).toMatchObject({ accepted: many.length, levels: { 9: { tiles, bins } } });
    expect((await run()).rows).toEqual(rows);
  });

  test('names the first rejects by their lines, and a missing column as a wrong call', async () => {
    const logger = recordingLogger();
    const tiletide = await open({ logger });
    const file = fileWith('p.csv', `x,y\n${`${'1.5,2.5\n'.repeat(99_999)}1,99\n`.repeat(5)}`);
    expect(await tiletide.build(LAYER, [file], { threads: 2 })).toMatchObject({
      accepted: 499_995,
      rejected: 5,
    });
    expect(logger.lines.map((line) => line.split(':')[1])).toEqual(['100001', '200001', '300001']);
    await expect(tiletide.build({ ...LAYER, x: 'lon' }, [file], { threads: 2 })).rejects.toThrow(UsageError);
  });

  test('a signal while tiles are written gives the build up with its own reason', async () => {
    const tiletide = await open();
    const stopping = new AbortController();
    const reason = new Error('stop');
    const onProgress = ({ done }) => done === many.length && stopping.abort(reason);
    const options = { threads: 2, signal: stopping.signal, onProgress };
    await expect(tiletide.build(LAYER, [fileWith('p.csv', csvOf(many))], options)).rejects.toBe(reason);
    expect(await tiletide.layers()).toEqual([]);
  });
});

describe('cases that have broken other tilers', () => {
  test('longitude 180 is counted once, in the last column', async () => {
    expect((await build([{ x: 180, y: 0 }], { levels: 0 })).rows).toEqual([[0, 0, 0, 255, 128, 1]]);
  });

  test('polar points are rejected, not clamped', async () => {
    const { status, rows } = await build(
      [89, 90, -90, 0].map((y) => ({ x: 0, y })),
      { levels: 0 },
    );
    expect(status).toMatchObject({ accepted: 1, rejected: 3, rejectedByReason: { 'out-of-bounds': 3 } });
    expect(rows).toEqual([[0, 0, 0, 128, 128, 1]]);
  });

  test('a point on a tile corner is in one bin of each level', async () => {
    const { rows } = await build([{ x: 11.25, y: 0 }]);
    expect(rows.map((row) => [row[0], row[5]])).toEqual(upTo(5).map((z) => [z, 1]));
    expect(rows.at(-1)).toEqual([5, 17, 16, 0, 0, 1]);
  });

  test("a box equal to one tile's bounds exports that tile alone", async () => {
    const around = [-0.01, 0.01, 44.99, 45.01].flatMap((x) =>
      [-0.01, 0.01, 40.97, 40.99].map((y) => ({ x, y })),
    );
    const { tiletide } = await build(around);
    const rows = await exportedRows(tiletide, 'p', { levels: [3], bbox: [0, 0, 45, 40.97989806962013] });
    expect(rows.map((row) => row.join())).toEqual([
      '3,4,3,0,0,1',
      '3,4,3,0,255,1',
      '3,4,3,255,0,1',
      '3,4,3,255,255,1',
    ]);
  });

  test('NaN is in neither the sum nor the count of a mean, and a bin of nothing else is no-data', async () => {
    const points = [1, NaN, 3].map((v) => ({ x: 1, y: 1, v })).concat({ x: 100, y: 1, v: NaN });
    for (const [aggregate, value] of [
      ['sum', 4],
      ['mean', 2],
    ]) {
      expect((await build(points, { levels: 0, value: { aggregate, field: 'v' } })).rows).toEqual([
        [0, 0, 0, 128, 127, value],
      ]);
    }
  });

  test('a sum of zero is a bin, and a value that could overflow is a reject', async () => {
    const { rows, status } = await build(
      [5, -5, 1e308].map((v) => ({ x: 1, y: 1, v })),
      { levels: 0, value: { aggregate: 'sum', field: 'v' } },
    );
    expect(rows).toEqual([[0, 0, 0, 128, 127, 0]]);
    expect(status.rejectedByReason).toEqual({ 'value-too-large': 1 });
  });
});

test('fitted bounds are the extent of the points, and have width even for one point', async () => {
  const layer = { levels: 0, bins: 4, projection: { type: 'linear', bounds: 'auto' } };
  const { status, rows } = await build(
    [
      { x: -5, y: 1000 },
      { x: 3, y: 2000 },
      { x: NaN, y: 9e9 },
    ],
    layer,
  );
  expect(status.definition.projection.bounds).toEqual([-5, 1000, 3, 2000]);
  expect(rows).toEqual([
    [0, 0, 0, 0, 3, 1],
    [0, 0, 0, 3, 0, 1],
  ]);
  expect((await build([{ x: 2, y: 2 }], layer)).status.definition.projection.bounds).toEqual([
    1.5, 1.5, 2.5, 2.5,
  ]);
});

test('a build replaces the layer, and one that fails or is interrupted leaves it as it was', async () => {
  const { tiletide } = await build([{ x: 1, y: 1 }]);
  const second = await tiletide.build(LAYER, [fileWith('q.csv', 'x,y\n50,50\n60,60')]);
  await expect(tiletide.build(LAYER, [fileWith('r.csv', 'x,y\n0,99')])).rejects.toThrow(
    'every record was rejected (1 out-of-bounds)',
  );
  const interruption = new AbortController();
  const options = { signal: interruption.signal, onProgress: () => interruption.abort(new Error('stop')) };
  await expect(tiletide.build(LAYER, [fileWith('s.csv', 'x,y\n0,9')], options)).rejects.toThrow('stop');
  expect(await tiletide.layers()).toEqual([second]);
  expect(second.accepted).toBe(2);
  expect(await tiletide.tile('p', { z: 0, x: 0, y: 0 })).toMatchObject({
    width: 256,
    bins: [
      [170, 74, 1],
      [163, 86, 1],
    ],
  });
});
