import { expect, test } from 'vitest';
import * as R from '../../../src/apps/library/raster.js';
import { expectSameCells, VOLCANO, VOLCANO_BOUNDS } from '../../support/rasters.js';

const BOX = [0, 0, 10, 10];
const POINTS = [{ x: 1, y: 1, value: 1 }];

test('rasterize brings back what vectorize has traced', () => {
  const classes = R.map(VOLCANO, (height) => Math.floor(height / 15));
  const features = R.vectorize(classes, VOLCANO_BOUNDS);
  expect(R.rasterize(features, VOLCANO_BOUNDS, classes.width, classes.height)).toEqual(classes);
});

test.for([
  ['EPSG:4326', [10, 59.99, 10.01, 60.01], [558, 2228.2]],
  ['EPSG:3857', [0, 8_399_238, 1000, 8_400_238], [501.3, 500.4]],
])('cells are measured in metres on the ground in %s', ([crs, bounds, metres]) => {
  const size = R.groundCellSize(VOLCANO, bounds, crs);
  const expected = R.slope(VOLCANO, [metres[0] / VOLCANO.width, metres[1] / VOLCANO.height]);
  expectSameCells(R.slope(VOLCANO, size).values, expected.values, 1e-3);
});

test('a function takes no more arguments than it declares', () => {
  expect([VOLCANO].map(R.equalize)).toEqual([R.equalize(VOLCANO)]);
});

test.for([
  ['the bounds are [ 0, 0, 10 ]', () => R.lattice([0, 0, 10], 4, 4)],
  ['the bounds are undefined', () => R.voronoi(POINTS)],
  ['the bounds are [ 0, 1, 1, 0 ]', () => R.vectorize(VOLCANO, [0, 1, 1, 0])],
  ['the bounds are { interval: 1 }', () => R.contours(VOLCANO, { interval: 1 })],
  ['the bounds are [ 0, 0, NaN, 1 ]', () => R.rasterize([], [0, 0, NaN, 1], 1, 1)],
  ['the size is 4 by undefined', () => R.lattice(BOX, 4)],
  ['the size is 2.5 by 2', () => R.createRaster(2.5, 2)],
  ['the size is NaN by NaN', () => R.crop(VOLCANO, BOX)],
  ['a spherical lattice takes latitudes', () => R.lattice([0, 0, 10, 5e6], 4, 4, { spherical: true })],
  ["one has { x: '1', y: 1, value: 1 }", () => R.voronoi([{ x: '1', y: 1, value: 1 }], BOX)],
  ['the model that fitKriging gives', () => R.krige(POINTS, R.lattice(BOX, 1, 1))],
  ['a lag needs a distance', () => R.fitVariogram([{ distance: 0, semivariance: 0, pairs: 1 }], 'wave')],
  ['a cell is undefined by undefined', () => R.slope(VOLCANO)],
  ['the base is NaN', () => R.contours(VOLCANO, BOX, { interval: 1, base: NaN })],
  ['a whole column and row', () => R.viewshed(VOLCANO, 1, { column: 1.5, row: 2 })],
  ['there is no raster', () => R.localStatistic([], 'mean')],
  ['the statistics are count', () => R.localStatistic([VOLCANO], 'average')],
  ['the resamplings are nearest', () => R.halve(VOLCANO, 'mean')],
  ['the resamplings are nearest', () => R.warp(VOLCANO, 1, 1, (x, y) => [x, y])],
  ['ascending breaks', () => R.reclassify(VOLCANO, [NaN], [1, 2])],
  ['feature 0 has no number', () => R.rasterize([{ geometry: null, properties: {} }], BOX, 1, 1)],
])('a wrong argument is refused: %s', ([message, call]) => {
  expect(call).toThrow(message);
});

test('a warp may take steps of any length through its source', () => {
  const tall = R.fromRows(Array.from({ length: 300 }, (_, row) => [row]));
  expect(R.toRows(R.warp(tall, 1, 3, (x, y) => [x, 100 * y], 'nearest'))).toEqual([[50], [150], [250]]);
});
