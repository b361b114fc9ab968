import { expect, test } from 'vitest';
import * as R from '../../../src/apps/library/raster.js';
import { withSciPy } from '../../support/programs.js';
import { expectSameCells, randomRows } from '../../support/rasters.js';

const rowsOf = ({ radius, weights }) =>
  R.toRows({ width: 2 * radius + 1, height: 2 * radius + 1, values: weights });
const picture = (kernel) =>
  rowsOf(kernel)
    .map((row) => row.map((weight) => (weight ? '#' : '.')).join(''))
    .join(' ');
const cells = (raster) => [...raster.values].map((value) => (Number.isNaN(value) ? null : value));

test('a focal mean skips no-data, also in its own cell', () => {
  const raster = R.fromRows([
    [null, 7, 1, 1, 3],
    [9, 1, 1, 2, 2],
  ]);
  expect(R.focalMean(raster, R.square(1)).values[0]).toBe(17 / 3);
});

test('neighbourhoods have their shapes, with north at the top', () => {
  expect([R.circle(2), R.annulus(1.5, 2.3), R.wedge(2, 0, 90), R.wedge(2, 315, 45)].map(picture)).toEqual([
    '..#.. .###. ##### .###. ..#..',
    '.###. #...# #...# #...# .###.',
    '..#.. ..##. ..### ..... .....',
    '..... ...#. ..### ...#. .....',
  ]);
  expect(() => R.gaussian(4, 1)).toThrow('an odd width');
});

const FOCAL = `
a = np.array(given["rows"], float)
def mode(v):
    values, counts = np.unique(v[~np.isnan(v)], return_counts=True)
    return values[counts.argmax()] if len(values) else np.nan
def moran(v, shape):
    rows, columns = np.nonzero(shape)
    known = ~np.isnan(v)
    rows, columns, z = rows[known], columns[known], v[known] - np.nanmean(v)
    w = abs(rows[:, None] - rows) + abs(columns[:, None] - columns) == 1
    return len(z) / w.sum() * (z @ w @ z) / (z @ z) if w.any() and z.any() else np.nan
result = []
for shape in given["shapes"]:
    ways = dict(focalSum=lambda v: np.nan if np.isnan(v).all() else np.nansum(v), focalMean=np.nanmean, focalMin=np.nanmin,
        focalMax=np.nanmax, focalMedian=np.nanmedian, focalStddev=np.nanstd, focalMode=mode, focalMoran=lambda v: moran(v, shape))
    result.append({name: ndimage.generic_filter(a, way, footprint=shape, mode="constant", cval=np.nan).ravel() for name, way in ways.items()})`;

test.for([0.9, 0.06])("focal statistics equal SciPy's where a share of %f has values", (filled, { skip }) => {
  const rows = randomRows(31, 23, filled, 1);
  const shapes = [R.square(2), R.circle(2.5), R.annulus(1, 3), R.wedge(3, 20, 130)];
  withSciPy(FOCAL, { rows, shapes: shapes.map(rowsOf) }, skip).forEach((byName, shape) => {
    expect(Object.keys(byName)).toHaveLength(8);
    for (const [name, expected] of Object.entries(byName))
      expectSameCells(
        R[name](R.fromRows(rows), shapes[shape]).values,
        expected,
        1e-9,
        `${name} of shape ${shape}`,
      );
  });
});

test.for([1, 0.5, 0.02])("convolutions equal SciPy's where a share of %f has values", (filled, { skip }) => {
  const rows = randomRows(40, 30, filled, 2);
  const custom = [
    [
      [1, 0, -2],
      [0, 3, 0.5],
      [4, 0, 0],
    ],
    [[1, 2, 3, 4, 5]],
  ];
  const script = `
a = np.array(given["rows"], float)
x = np.arange(-4, 5)
def convolved(k):
    sums = ndimage.convolve(np.nan_to_num(a), k, mode="constant")
    return np.where(ndimage.convolve(1.0 * ~np.isnan(a), abs(k), mode="constant") > 0, sums, np.nan).ravel()
result = [convolved(np.array(k, float)) for k in [25 * np.exp(-(x[:, None] ** 2 + x ** 2) / 4.5), *given["custom"]]]`;
  const kernels = [R.gaussian(9, 1.5, 25), ...custom.map(R.kernel)];
  withSciPy(script, { rows, custom }, skip).forEach((expected, index) =>
    expectSameCells(R.kernelDensity(R.fromRows(rows), kernels[index]).values, expected),
  );
});

test('a huge value leaves no rounding beyond its neighbourhood', () => {
  expect(cells(R.focalSum(R.fromRows([[1e30, 1, 1, 1, 1]]), R.square(1)))).toEqual([1e30, 1e30, 3, 3, 2]);
});

test('no-data goes through local operations, as does a division by zero', () => {
  const [a, b, c] = [
    [4, null, 1, 0, 2],
    [2, 3, null, 0, 5],
    [4, 1, 1, 7, 9],
  ].map((row) => R.fromRows([row]));
  expect(cells(R.divide(a, b))).toEqual([2, null, null, null, 0.4]);
  expect(cells(R.defined(a))).toEqual([1, 0, 1, 1, 1]);
  expect(cells(R.mask(c, b))).toEqual([4, 1, null, null, 9]);
  expect(cells(R.ifElse(a, c, b))).toEqual([4, null, 1, 0, 9]);
  expect(cells(R.reclassify(c, [4, 9], [10, 20, 30]))).toEqual([20, 10, 10, 20, 30]);
  const over = (statistic, options = {}) => cells(R.localStatistic([a, b, c], statistic, options));
  expect(['majority', 'minority', 'variety', 'max'].map((statistic) => over(statistic))).toEqual([
    [4, null, null, 0, 2],
    [2, null, null, 7, 2],
    [2, null, null, 2, 3],
    [4, null, null, 7, 9],
  ]);
  expect(over('variance', { skipNoData: true }).slice(1, 3)).toEqual([1, 0]);
  expect(() => R.add(a, R.createRaster(1, 5))).toThrow('5 by 1 meets one of 1 by 5');
});

test("zonal figures and stretches equal SciPy's", ({ skip }) => {
  const rows = randomRows(30, 20, 0.8, 3);
  const zoneRows = randomRows(30, 20, 0.8, 4);
  const script = `
a, zones = (np.array(given[name], float).ravel() for name in ("rows", "zoneRows"))
both, known = ~np.isnan(a + zones), ~np.isnan(a)
labels, names = (zones[both] + 3).astype(int), np.arange(1, 10)
shares = np.full(a.shape, np.nan)
shares[known] = stats.rankdata(a[known], "max") / known.sum()
reference = np.sort(zones[~np.isnan(zones)] ** 3)
curve = lambda u: 1 / (1 + np.exp(6 * (0.3 - u)))
result = dict(
    zonal=[way(a[both], labels, names) for way in (ndimage.sum, ndimage.minimum, ndimage.maximum, ndimage.mean, ndimage.standard_deviation)],
    percentage=[100 * np.sum(both & (zones == z) & (a == v)) / np.sum(both & (zones == z)) if v + z == v + z else np.nan for v, z in zip(a, zones)],
    shares=shares,
    matched=[reference[int(np.ceil(share * len(reference) - 1e-9)) - 1] if share == share else np.nan for share in shares],
    sigmoidal=-2 + 8 * (curve((a + 2) / 8) - curve(0)) / (curve(1) - curve(0)))`;
  const expected = withSciPy(script, { rows, zoneRows }, skip);
  const [raster, zones] = [rows, zoneRows].map(R.fromRows);
  const byZone = [...R.zonalStatistics(raster, zones).values()];
  expectSameCells(
    ['sum', 'min', 'max', 'mean', 'stddev'].flatMap((name) => byZone.map((zone) => zone[name])),
    expected.zonal.flat(),
  );
  expectSameCells(R.zonalPercentage(raster, zones).values, expected.percentage);
  expectSameCells(R.equalize(raster).values, expected.shares);
  expectSameCells(
    R.matchHistogram(
      raster,
      R.map(zones, (value) => value ** 3),
    ).values,
    expected.matched,
  );
  expectSameCells(R.sigmoidal(raster, 6, 0.3).values, expected.sigmoidal);
});

test("ranks, bits, Life and zonal medians and modes equal NumPy's", ({ skip }) => {
  const rows = [1, 2, 3].map((seed) => randomRows(31, 23, 0.6, seed));
  const [a, b, c] = rows.map(R.fromRows);
  const script = `
a, b, c = stack = np.array(given, float)
alive = np.nan_to_num(a) != 0
around = ndimage.convolve(alive * 1, np.ones((3, 3), int), mode="constant") - alive
bits = np.where(np.isnan(a + b), np.nan, np.nan_to_num(a).astype(int) ^ np.nan_to_num(b).astype(int))
life = np.where((around == 3) | (alive & (around == 2)), 1, np.nan)
zones = [a[(b == zone) & ~np.isnan(a)] for zone in range(-2, 7)]
result = [cells.ravel() for cells in (np.sort(stack, 0)[1], -np.sort(-stack, 0)[0], bits, life)]
result += [[np.median(zone) for zone in zones], [stats.mode(zone).mode for zone in zones]]`;
  const byZone = (table) => Array.from({ length: 9 }, (_, at) => table.get(at - 2));
  const actual = [
    ...[R.minN(1, [a, b, c]), R.maxN(0, [a, b, c]), R.xor(a, b), R.conway(a)].map(cells),
    ...[R.zonalMedian(a, b), R.zonalMode(a, b)].map(byZone),
  ];
  withSciPy(script, rows, skip).forEach((expected, at) =>
    expectSameCells(actual[at], expected, 0, String(at)),
  );
});

test('a focal operation can change only the cells with data, or only those without', () => {
  const raster = R.fromRows([[1, null, 5, 9, null, null]]);
  expect(['all', 'data', 'nodata'].map((target) => cells(R.focalMean(raster, R.square(1), target)))).toEqual([
    [1, 3, 7, 7, 9, null],
    [1, null, 7, 7, null, null],
    [1, 3, 5, 9, 9, null],
  ]);
  expect(() => R.focalMean(raster, R.square(1), 'some')).toThrow('the targets are all, data, nodata');
});
