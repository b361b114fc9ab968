import { expect, test } from 'vitest';
import * as R from '../../../src/apps/library/raster.js';
import { hours, iso, HOUR, ndjson, START, TIMED } from '../../core/time/records.js';
import { commandIn } from '../../support/command.js';
import { csvOf, exportedRows, fileWith, folderWith, open } from '../../support/helpers.js';
import { expectSameCells, randomRows } from '../../support/rasters.js';

const SIDE = 64;
const GRID = {
  x: 'x',
  y: 'y',
  levels: '2-3',
  bins: 8,
  projection: { type: 'linear', bounds: [0, 0, SIDE, SIDE] },
};
// The second has empty tiles.
const ROWS = {
  a: randomRows(SIDE, SIDE, 0.7, 1),
  b: randomRows(SIDE, SIDE, 0.1, 2).map((row, y) => row.map((value, x) => (x > 23 && y > 15 ? null : value))),
};
const [a, b] = Object.values(ROWS).map(R.fromRows);

async function withInputs() {
  const tiletide = await open();
  for (const [name, rows] of Object.entries(ROWS)) {
    const points = rows.flatMap((row, y) =>
      row.flatMap((v, x) => (v === null ? [] : [{ x: x + 0.5, y: SIDE - y - 0.5, v }])),
    );
    await tiletide.build({ ...GRID, name, value: { aggregate: 'stats', field: 'v' } }, [
      fileWith('p.csv', csvOf(points)),
    ]);
  }
  return tiletide;
}

async function wholeLevel(tiletide, name) {
  const { values } = R.createRaster(SIDE, SIDE);
  for (let tile = 0; tile < 64; tile++) {
    const x = tile % 8;
    const y = tile >> 3;
    for (const [column, row, value] of (await tiletide.tile(name, { z: 3, x, y })).bins)
      values[(8 * y + row) * SIDE + 8 * x + column] = value;
  }
  return values;
}

test('a tiled result equals the same operation on one raster', async () => {
  const tiletide = await withInputs();
  await tiletide.add({ name: 'my-near', derive: 'focal_max(b.sum, square(1))' });
  const triangle = R.rasterize(
    [
      {
        geometry: {
          type: 'Polygon',
          coordinates: [
            [
              [3, 3],
              [60, 9],
              [20, 50],
              [3, 3],
            ],
          ],
        },
        properties: { value: 1 },
      },
    ],
    [0, 0, SIDE, SIDE],
    SIDE,
    SIDE,
  );
  const means = R.zonalStatistics(a, b);
  const cases = {
    '(a - b) / (a + b)': R.divide(R.subtract(a, b), R.add(a, b)),
    'if(a > 2 and not a in (4, 5), sqrt(a), -b.count * 2)': R.ifElse(
      R.map(a, (v) => v === 3 || v === 6),
      R.map(a, Math.sqrt),
      R.map(b, () => -2),
    ),
    'kernel_density(b, gaussian(9, 1.5, 25))': R.kernelDensity(b, R.gaussian(9, 1.5, 25)),
    'convolve(a, kernel([[1, 0, -1], [2, 0, -2], [0, 0, 1/2]]))': R.convolve(
      a,
      R.kernel([
        [1, 0, -1],
        [2, 0, -2],
        [0, 0, 0.5],
      ]),
    ),
    'focal_mean(focal_sum(b, wedge(9, 0, 100)), circle(3))': R.focalMean(
      R.focalSum(b, R.wedge(9, 0, 100)),
      R.circle(3),
    ),
    'focal_median(a, annulus(2, 4)) + focal_mode(a, square(1))': R.add(
      R.focalMedian(a, R.annulus(2, 4)),
      R.focalMode(a, R.square(1)),
    ),
    'focal_moran(a, square(2)) * focal_stddev(a, circle(2))': R.multiply(
      R.focalMoran(a, R.square(2)),
      R.focalStddev(a, R.circle(2)),
    ),
    'focal_min(`my-near`, square(2))': R.focalMin(R.focalMax(b, R.square(1)), R.square(2)),
    'focal_sum(coalesce(b, 1), square(1)) + defined(b)': R.add(
      R.focalSum(R.coalesce(b, 1), R.square(1)),
      R.defined(b),
    ),
    'mask(reclassify(a, [0, 4], [1, 2, 3]), polygon("POLYGON ((3 3, 60 9, 20 50))"))': R.mask(
      R.reclassify(a, [0, 4], [1, 2, 3]),
      triangle,
    ),
    'variance(a, b, 3) + majority(a, b, 1)': R.add(
      R.localStatistic([a, b, R.createRaster(SIDE, SIDE, 3)], 'variance'),
      R.localStatistic([a, b, R.createRaster(SIDE, SIDE, 1)], 'majority'),
    ),
    'sinh(a) + 2 * cosh(a) + 3 * tanh(a)': R.map(
      a,
      (v) => Math.sinh(v) + 2 * Math.cosh(v) + 3 * Math.tanh(v),
    ),
    'xor(a, 5) + min_n(1, a, b, 2) * max_n(0, a, b)': R.add(
      R.xor(a, 5),
      R.multiply(R.minN(1, [a, b, R.createRaster(SIDE, SIDE, 2)]), R.maxN(0, [a, b])),
    ),
    'conway(conway(a > 3))': R.conway(R.conway(R.map(a, (v) => v > 3))),
    'focal_mean(b, circle(3), "nodata") + focal_max(a, square(2), "data")': R.add(
      R.focalMean(b, R.circle(3), 'nodata'),
      R.focalMax(a, R.square(2), 'data'),
    ),
    'zonal_median(a, b) + 10 * zonal_mode(a, b)': R.map(
      b,
      (zone) => R.zonalMedian(a, b).get(zone) + 10 * R.zonalMode(a, b).get(zone),
    ),
    'zonal_mean(a, b) + zonal_percentage(a, b)': R.add(
      R.map(b, (zone) => means.get(zone).mean),
      R.zonalPercentage(a, b),
    ),
    'equalize(a) + match_histogram(a, b * 10) + sigmoidal(a, 5)': R.add(
      R.add(R.equalize(a), R.matchHistogram(a, R.multiply(b, 10))),
      R.sigmoidal(a, 5),
    ),
  };
  for (const [derive, expected] of Object.entries(cases)) {
    await tiletide.add({ name: 'd', derive });
    expectSameCells(await wholeLevel(tiletide, 'd'), expected.values, 1e-9, derive);
  }
  const exported = await exportedRows(tiletide, 'my-near', { levels: [3] });
  expect(exported.length).toBe(R.focalMax(b, R.square(1)).values.filter(Number.isFinite).length);
  const summaries = await tiletide.summary('a', { by: 'b' });
  expect(summaries.map(({ zone, sum }) => [Number(zone), sum])).toEqual(
    [...means].map(([zone, { sum }]) => [zone, sum]),
  );
});

test('a wrong expression is refused with its position, and nothing is added', async () => {
  const tiletide = await withInputs();
  await tiletide.build({ name: 'world', x: 'x', y: 'y', levels: 3 }, [fileWith('p.csv', 'x,y\n1,1')]);
  await tiletide.build({ ...GRID, name: 'top', levels: 0 }, [fileWith('p.csv', 'x,y\n1,1')]);
  await tiletide.add({ name: 'one', derive: 'a + 1' });
  await tiletide.add({ name: 'two', derive: 'one * 2' });
  for (const [derive, message] of [
    ['a + c', 'no layer is named "c", at character 5'],
    ['a.median', 'a has the outputs count, sum'],
    ['1 + two', /it goes in a circle: one → two → one.*at character 5$/],
    ['a / world', /world is Web Mercator with 256 by 256 bins, and a is linear .*at character 5/],
    ['a / top', 'top has the levels 0, and the layers before it 2-3, at character 5'],
    ['focal_sum(a, 3)', 'such as square(1), at character 14'],
    ['a + square(1)', 'a kernel stands where a layer or a number is needed, at character 5'],
    ['focal_sum(a, square(b))', 'a number is needed, at character 21'],
    ['focal_sum(focal_sum(a, square(9)), square(9))', 'it reaches 18 bins from a, and the limit is 16'],
    ['focal_median(a, square(12))', 'too much work'],
    ['reclassify(a, [2, 1], [1, 2, 3])', 'ascending breaks'],
    ['constructor(a)', '"constructor" is no function'],
    ['process.exit(1)', 'is no function'],
    ['a + "1"', 'text stands where'],
    ['mean(slices(a))', 'a layer with time is needed, at character 13'],
    ['1 + 2', 'it names no layer'],
    [Array(200).fill('a').join('+'), 'over 300 parts'],
  ])
    await expect(tiletide.add({ name: 'one', derive }), derive).rejects.toThrow(message);
  expect((await tiletide.status('one')).definition.derive).toBe('a + 1');
  await expect(tiletide.add({ name: 'a', derive: 'b' })).rejects.toThrow('has tiles of its own');
  await expect(tiletide.delete('a')).rejects.toThrow('a is an input of one');
  await tiletide.build({ name: 'a', x: 'x', y: 'y', levels: 5, zones: { h3: 1 } }, [
    fileWith('p.csv', 'x,y\n1,1'),
  ]);
  expect((await tiletide.layers()).find(({ name }) => name === 'two').problem).toContain('a has zones');
});

test('time goes to the inputs, and slices can be compared', async () => {
  const tiletide = await open();
  const points = [0, 1, 1, 1, 30, 30].map((hour) => ({ x: 10, y: 50, t: iso(START + hour * HOUR) }));
  await tiletide.build(TIMED, [fileWith('p.ndjson', ndjson(points))]);
  const valueOf = async (derive, time = undefined) => {
    await tiletide.add({ name: 'd', derive });
    return (await tiletide.tile('d', { z: 0, x: 0, y: 0 }, { time })).bins[0][2];
  };
  expect(await valueOf('p * 2', hours(1, 2))).toBe(6);
  expect(await valueOf(`p / at(p, "${hours(0, 2)}")`)).toBe(1.5);
  expect([
    await valueOf('max(slices(p))'),
    await valueOf('mean(slices(p, "1d"))'),
    await valueOf('variety(slices(p))', hours(0, 9)),
  ]).toEqual([3, 3, 2]);
});

test('run takes a derived layer with its input, in any order', async () => {
  const command = commandIn(
    folderWith({
      'p.yaml': 'name: p\nx: x\ny: y\nlevels: 0',
      'd.yaml': 'name: d\nderive: p * 10',
      'p.csv': 'x,y\n10,50\n10,50',
    }),
  );
  await command.ok('publish', 'p', 'p.csv');
  await command.ok('run', 'd.yaml', 'p.yaml', '--until-caught-up');
  expect(await command.ok('export', 'd', '--format', 'csv')).toBe('z,x,y,col,row,value\n0,0,0,135,86,20\n');
  expect(await command.status('d')).toMatchObject({ streaming: true, accepted: 2, lag: 0 });
});
