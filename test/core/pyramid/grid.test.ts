import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Grid } from '../../../src/core/pyramid/grid.js';
import {
  addressOf,
  blockOf,
  parentOf,
  slotOf,
  tileId,
  tileInBlock,
} from '../../../src/core/pyramid/tile-id.js';
import { sharedFile } from '../../support/helpers.js';

const mercator = new Grid({ type: 'webmercator' }, 256, 256);
const linear = (bounds, width = 256, height = width) => new Grid({ type: 'linear', bounds }, width, height);
const binOf = (grid, x, y, z) => [grid.columnOf(x, z), grid.rowOf(y, z)];

test("bins agree with Aperture Tiles' for 600 points", ({ skip }) => {
  const rows = readFileSync(sharedFile('aperture/bins.csv', skip), 'utf8').trim().split('\n').slice(1);
  expect(rows).toHaveLength(600);
  for (const row of rows) {
    const [minX, minY, maxX, maxY, x, y, z, tileX, tmsY, binX, binY] = row.split(',').slice(1).map(Number);
    const grid = row.startsWith('webmercator') ? mercator : linear([minX, minY, maxX, maxY]);
    expect(binOf(grid, x, y, z), row).toEqual([tileX * 256 + binX, (2 ** z - 1 - tmsY) * 256 + binY]);
  }
});

describe('edges', () => {
  test('the outer edges are closed', () => {
    expect(binOf(mercator, 180, -85.0511287798066, 0)).toEqual([255, 255]);
    expect(binOf(mercator, -180, 85.0511287798066, 22)).toEqual([0, 0]);
    expect(binOf(linear([0, 0, 1, 1], 1024), 1, 0, 22)).toEqual([2 ** 32 - 1, 2 ** 32 - 1]);
  });

  test('a linear bin owns its low edges, also where they are not exact as floats', () => {
    for (let step = 0; step < 100; step++) {
      expect(binOf(linear([0, 0, 1, 100], 100), step / 100, step, 0)).toEqual([step, 99 - step]);
    }
  });

  test('a Mercator bin owns its west and north edges, and nothing beyond them', () => {
    const share = fc.double({ min: 0.01, max: 0.99, noNaN: true });
    const property = fc.property(fc.integer({ min: 0, max: 22 }), share, share, (z, across, down) => {
      const [left, top] = [across, down].map((part) => Math.floor(part * 256 * 2 ** z));
      const [west, , , north] = mercator.boundsOf({ left, top, right: left, bottom: top }, z);
      expect(binOf(mercator, west, north, z)).toEqual([left, top]);
      expect(binOf(mercator, west - 1e-13, north + 1e-13, z)).toEqual([left - 1, top - 1]);
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
  });
});

describe('boxes', () => {
  test("one tile's published bounds hold that tile alone", () => {
    const box = [-9.140625, 53.120405283106564, -8.7890625, 53.330872983017045];
    expect(mercator.binsWithin(box, 10)).toEqual([
      { left: 486 * 256, top: 332 * 256, right: 487 * 256 - 1, bottom: 333 * 256 - 1 },
    ]);
  });

  test('a point holds its bin, a box outside holds none, and one across the antimeridian has two parts', () => {
    expect(mercator.binsWithin([0, 0, 0, 0], 0)).toEqual([{ left: 128, top: 128, right: 128, bottom: 128 }]);
    expect(mercator.binsWithin([0, 86, 10, 89], 0)).toEqual([]);
    expect(mercator.binsWithin([90, -90, -90, 90], 0).map(({ left, right }) => [left, right])).toEqual([
      [0, 63],
      [192, 255],
    ]);
  });
});

test('a tile id gives back its address, its parent and its place in a block', () => {
  const property = fc.property(fc.integer({ min: 1, max: 22 }), fc.nat(), fc.nat(), (z, a, b) => {
    const x = a % 2 ** z;
    const y = b % 2 ** z;
    const tile = tileId(z, x, y);
    expect(addressOf(tile)).toEqual({ z, x, y });
    expect(addressOf(parentOf(tile))).toEqual({ z: z - 1, x: x >> 1, y: y >> 1 });
    expect(tileInBlock(blockOf(tile), slotOf(tile))).toBe(tile);
    expect(blockOf(tile)).toBe(blockOf(tileId(z, x & ~7, y & ~7)));
  });
  fc.assert(property, { seed: 2, numRuns: 2000 });
});
