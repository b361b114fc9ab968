import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import * as R from '../../../src/apps/library/raster.js';
import { withSciPy } from '../../support/programs.js';
import {
  differences,
  expectSameCells,
  randomRows,
  rasterFolder,
  VOLCANO,
  VOLCANO_BOUNDS,
} from '../../support/rasters.js';

const PLACE = { west: 0, south: 0, cell: 10, crs: 'EPSG:2193' };
const rowsOf = (raster) =>
  R.toRows(raster).map((row) => row.map((value) => (Number.isNaN(value) ? null : value)));
const inner = (raster) =>
  R.crop(raster, { left: 1, top: 1, right: raster.width - 2, bottom: raster.height - 2 }).values;
/** With a lake of no-data on its flank. */
const HOLED = {
  ...VOLCANO,
  values: VOLCANO.values.map((value, at) => (Math.hypot((at % 87) - 55, at / 87 - 25) < 6 ? NaN : value)),
};

test.for([
  ['slope', [], () => R.slope(VOLCANO, 10), 1e-5],
  ['slope', ['-s', 0.5], () => R.slope(VOLCANO, 10, { zFactor: 2 }), 1e-5],
  ['aspect', [], () => R.aspect(VOLCANO, 10), 1e-5],
  ['hillshade', [], () => R.map(R.hillshade(VOLCANO, 10), Math.round), 0],
  [
    'hillshade',
    ['-az', 100, '-alt', 15, '-z', 3],
    () => R.map(R.hillshade(VOLCANO, 10, { azimuth: 100, altitude: 15, zFactor: 3 }), Math.round),
    0,
  ],
])('gdaldem agrees: %s %j', ([mode, options, ours, tolerance], { skip }) => {
  const { gdal, write, read } = rasterFolder(skip);
  gdal('gdaldem', mode, ...options, write('dem.tif', rowsOf(VOLCANO), PLACE, '-ot', 'Float32'), 'out.tif');
  expectSameCells(inner(ours()), inner({ ...VOLCANO, values: read('out.tif').cells }), tolerance);
});

test('a plane keeps its slope at its edges and beside no-data', () => {
  const plane = {
    ...HOLED,
    values: HOLED.values.map((value, at) => 0 * value + 6 * (at % 87) + 4 * Math.floor(at / 87)),
  };
  const expected = plane.values.map((value) => 0 * value + (Math.atan(Math.hypot(3, 1)) * 180) / Math.PI);
  expectSameCells(R.slope(plane, [2, 4]).values, expected);
  expect(() => R.slope(plane, 0)).toThrow('expected sizes over 0');
});

test.for([
  [30, 30, 12, 0],
  [3, 55, 40, 0],
  [70, 10, 5, 15],
])('gdal_viewshed agrees from column %i and row %i', ([column, row, height, targetHeight], { skip }) => {
  const { gdal, write, read } = rasterFolder(skip);
  // Cells of 300 m make the curve count, and the noise keeps lines of sight from grazing exactly.
  const heights = {
    ...VOLCANO,
    values: VOLCANO.values.map((value, at) => value + Math.round(100 * Math.sin(at)) / 1024),
  };
  // GDAL hides the observer's own neighbours if they lie lower than its feet.
  heights.values[87 * row + column] = R.focalMin(heights, R.square(1)).values[87 * row + column] - 1;
  for (const curved of [false, true]) {
    const place = [
      '-ox',
      300 * column + 150,
      '-oy',
      300 * (61 - row) - 150,
      '-oz',
      height,
      '-tz',
      targetHeight,
    ];
    const dem = write('dem.tif', rowsOf(heights), { ...PLACE, cell: 300 }, '-ot', 'Float64');
    gdal(
      'gdal_viewshed',
      ...place,
      '-cc',
      curved ? (6 / 7) * (6378137 / 6371008.8) : 0,
      '-vv',
      1,
      dem,
      'out.tif',
    );
    const { values } = R.viewshed(heights, 300, { column, row, height, targetHeight, curved });
    expect(differences(values, read('out.tif').cells).slice(0, 5)).toEqual([]);
    expect(new Set(values)).toEqual(new Set([0, 1]));
  }
});

test('cost distance, sink fill, regions and contours are those of scikit-image', ({ skip }) => {
  const sources = R.createRaster(87, 61);
  for (const cell of [100, 3000]) sources.values[cell] = 1;
  const classes = R.map(HOLED, (height) => Math.floor(height / 7) % 3);
  const noise = R.fromRows(randomRows(87, 61, 0.95, 3));
  const script = `
from skimage import graph, measure, morphology
holed, classes, noise = (np.array(given[key], dtype=float) for key in ("holed", "classes", "noise"))
costs = graph.MCP_Geometric(np.nan_to_num(holed, nan=np.inf), sampling=(20, 10)).find_costs([divmod(100, 87), divmod(3000, 87)])[0]
def filled(heights):
    low = np.pad(np.nan_to_num(heights, nan=-1e9), 1, constant_values=-1e9)
    return morphology.reconstruction(np.where(low == -1e9, low, 1e9), low, "erosion")[1:-1, 1:-1] + 0 * heights
labelled = lambda raster, joins: measure.label(np.nan_to_num(raster + 9).astype(int), connectivity=joins) + 0 * raster
lines = lambda height: [np.c_[10 * line[:, 1] + 5, 605 - 10 * line[:, 0]] for line in measure.find_contours(holed, height - 1e-6, "low")]
result = dict(costs=np.where(np.isinf(costs), np.nan, costs).ravel(), filled=[filled(one).ravel() for one in (holed, noise)],
    regions=[labelled(one, joins).ravel() for one in (classes, noise) for joins in (1, 2)],
    contours=[[height, len(lines(height)), sum(np.hypot(*np.diff(line, axis=0).T).sum() for line in lines(height)),
        *np.concatenate(lines(height)).min(0), *np.concatenate(lines(height)).max(0)] for height in range(95, 196, 10)])`;
  const expected = withSciPy(
    script,
    { holed: rowsOf(HOLED), classes: rowsOf(classes), noise: rowsOf(noise) },
    skip,
  );
  expectSameCells(R.costDistance(HOLED, sources, [10, 20]).values, expected.costs);
  [HOLED, noise].forEach((raster, at) => expectSameCells(R.fillSinks(raster).values, expected.filled[at], 0));
  expect(differences(R.fillSinks(HOLED).values, HOLED.values).length).toBeGreaterThan(50);
  [classes, noise]
    .flatMap((raster) => [R.regions(raster), R.regions(raster, 8)])
    .forEach(({ values }, at) => expectSameCells(values, expected.regions[at], 0));
  const figures = R.contours(HOLED, VOLCANO_BOUNDS, { interval: 10, base: 5 });
  const measured = [...new Set(figures.map(({ properties }) => properties.value))].map((height) => {
    const lines = figures
      .filter(({ properties }) => properties.value === height)
      .map(({ geometry }) => geometry.coordinates);
    const length = lines.flatMap((line) =>
      line.slice(1).map(([x, y], at) => Math.hypot(x - line[at][0], y - line[at][1])),
    );
    const box = [Math.min, Math.max].flatMap((end) =>
      [0, 1].map((axis) => end(...lines.flat().map((place) => place[axis]))),
    );
    return [height, lines.length, length.reduce((a, b) => a + b), ...box];
  });
  expectSameCells(measured.flat(), expected.contours.flat(), 1e-9);
});

test('water takes the steepest way as NumPy finds it, gathers as SciPy solves it, and all leaves filled ground', ({
  skip,
}) => {
  const filled = R.fillSinks(HOLED);
  const directions = R.flowDirection(filled, [10, 20]);
  const script = `
from scipy import sparse
heights, codes = (np.array(given[key], dtype=float) for key in ("heights", "codes"))
ways = [(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)]
beside = lambda raster, dy, dx: np.pad(raster, 1, constant_values=np.nan)[1 + dy:62 + dy, 1 + dx:88 + dx]
falls = np.nan_to_num([(heights - beside(heights, dy, dx)) / np.hypot(20 * dy, 10 * dx) for dy, dx in ways])
numbers = np.arange(heights.size).reshape(heights.shape) + 0 * heights
pick = lambda raster: np.select([codes == 1 << way for way in range(8)], [beside(raster, *way) for way in ways], np.nan).ravel()
targets = pick(numbers)
flows = np.flatnonzero(~np.isnan(targets))
passing = sparse.csc_array((np.ones(len(flows)), (targets[flows].astype(int), flows)), shape=(heights.size,) * 2)
gathered = sparse.linalg.spsolve(sparse.eye_array(heights.size, format="csc") - passing, np.ones(heights.size)) + 0 * heights.ravel()
result = dict(steepest=np.where(falls.max(0) > 0, 2.0 ** falls.argmax(0), np.nan).ravel(), gathered=gathered - 1,
    rise=np.nanmax(pick(heights) - heights.ravel()), left=np.nansum(gathered[np.isnan(targets)]))`;
  const { steepest, gathered, rise, left } = withSciPy(
    script,
    { heights: rowsOf(filled), codes: rowsOf(directions) },
    skip,
  );
  expectSameCells(
    directions.values.map((code, at) => (steepest[at] ? code : NaN)),
    steepest,
    0,
  );
  expectSameCells(R.flowAccumulation(directions).values, gathered);
  expect([rise, directions.values.includes(0)]).toEqual([0, false]);
  expect(left).toBeCloseTo(HOLED.values.filter(Number.isFinite).length, 6);
  // The crater is a sink until it is filled.
  expect(R.flowDirection(HOLED).values.includes(0)).toBe(true);
});

test('polygons are valid, and the very ones of gdal_polygonize', ({ skip }) => {
  const { gdal, write, path } = rasterFolder(skip);
  const noise = R.map(R.fromRows(randomRows(87, 61, 0.9, 4)), (value) => value > 0);
  [R.map(HOLED, (height) => Math.floor(height / 15)), noise].forEach((classes, at) => {
    const features = R.vectorize(classes, VOLCANO_BOUNDS);
    writeFileSync(path('ours.json'), JSON.stringify({ type: 'FeatureCollection', features }));
    gdal(
      'gdal_polygonize.py',
      write('classes.tif', rowsOf(classes), PLACE),
      '-f',
      'GeoJSON',
      `theirs${at}.json`,
      'theirs',
      'value',
    );
    // Where a ring touches itself, this GDAL's polygon is not valid. Its corners and its area are right all the same.
    const described = (list) =>
      list
        .map(({ properties, geometry: { coordinates } }) => {
          const turns = coordinates.flatMap((ring) =>
            ring.slice(1).filter(([x, y], step) => {
              const before = ring[step];
              const after = ring[step + 2] ?? ring[1];
              return (x - before[0]) * (after[1] - y) !== (y - before[1]) * (after[0] - x);
            }),
          );
          return `${properties.value}: ${turns.map(String).sort().join(' ')}`;
        })
        .sort();
    expect(described(features)).toEqual(
      described(JSON.parse(readFileSync(path(`theirs${at}.json`), 'utf8')).features),
    );
    const sql =
      'SELECT sum(ST_IsValid(geometry)) AS valid, sum(ST_IsPolygonCCW(geometry)) AS ccw, sum(ST_Area(geometry)) AS area FROM ours';
    const totals = gdal(
      'ogr2ogr',
      '-f',
      'CSV',
      '/vsistdout/',
      'ours.json',
      '-dialect',
      'sqlite',
      '-sql',
      sql,
    );
    expect(totals.match(/\d+/g).map(Number)).toEqual([
      features.length,
      features.length,
      100 * classes.values.filter(Number.isFinite).length,
    ]);
  });
});

test('wrong rasters are refused by name', () => {
  const row = R.fromRows([[1, 16]]);
  const none = R.createRaster(2, 1);
  expect(() => R.flowAccumulation(row)).toThrow('go in a circle');
  expect(() => R.flowAccumulation(VOLCANO)).toThrow('103 is no flow direction');
  expect(() => R.costDistance(row, none, 1)).toThrow('no source');
  expect(() => R.costDistance(R.multiply(row, -1), row, 1)).toThrow('a friction is -1');
  expect(() => R.viewshed(none, 1, { column: 0, row: 0 })).toThrow('no height');
  expect(() => R.viewshed(row, 1, { column: 2, row: -1 })).toThrow('no height');
  expect(() => R.contours(VOLCANO, VOLCANO_BOUNDS, { interval: 0.01 })).toThrow('take a wider interval');
});

test('flat ground stays exactly flat when it is resampled or interpolated, and so has no aspect', () => {
  const lake = R.createRaster(20, 20, 94.3);
  const points = [3, 7, 11, 16].map((x) => ({ x, y: (x * x) % 17, value: 94.3 }));
  const surfaces = [
    ...['bilinear', 'cubic', 'lanczos', 'average'].map((resampling) =>
      R.warp(lake, 23, 23, (x, y) => [0.83 * x + 0.01 * y, 0.81 * y], resampling),
    ),
    R.idw(points, R.lattice([0, 0, 20, 20], 23, 23)),
  ];
  for (const surface of surfaces) {
    expect(new Set(surface.values)).toEqual(new Set([94.3]));
    expect(R.aspect(surface, 1).values.every(Number.isNaN)).toBe(true);
  }
});
