import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Bins, spanOf } from '../../../src/core/aggregate/bins.js';
import { Grid } from '../../../src/core/pyramid/grid.js';
import { largestEncodedBins } from '../../../src/core/tile/bins-codec.js';
import { decodeTile, encodeTile } from '../../../src/core/tile/tile-codec.js';
import { AGGREGATES } from '../../support/aggregates.js';

function binsOf(aggregate, cells, stateAt) {
  const bins = new Bins(aggregate);
  bins.length = cells.length;
  bins.cells = Int32Array.from(cells);
  bins.states = Float64Array.from({ length: cells.length * bins.stateSize }, (_, at) => stateAt(at));
  return bins;
}

const everyNth = (step, count) => Array.from({ length: count }, (_, index) => index * step);
const countTile = (cells, count) =>
  encodeTile(new Map([[0, 9]]), spanOf(binsOf(AGGREGATES.count, cells, () => count)), 65536, 2);

test('any tile comes back as it was, sparse or dense, within the stated worst case', () => {
  const decimal = fc
    .tuple(fc.integer({ min: -3000, max: 90_000 }), fc.constantFrom(10, 10, 100, 1e6))
    .map(([n, scale]) => n / scale);
  const sumOfDecimals = fc.array(decimal, { maxLength: 40 }).map((some) => some.reduce((a, b) => a + b, 0));
  const numbers = fc.oneof(
    fc.array(
      fc.oneof(
        { weight: 6, arbitrary: sumOfDecimals },
        fc.double().map((n) => n + 0),
      ),
      { minLength: 1, maxLength: 40, size: 'max' },
    ),
    fc.array(fc.integer({ min: 0, max: 70 }), { minLength: 1 }),
    fc.array(
      fc.oneof(
        fc.constant(1),
        fc.integer(),
        fc.integer().map((n) => n * 2 ** 16),
        fc.maxSafeInteger(),
      ),
      { minLength: 1 },
    ),
    fc.array(
      fc.double({ noNaN: true }).map((n) => n + 0),
      { minLength: 1 },
    ),
  );
  const property = fc.property(
    fc.constantFrom(1, 3, 7, 16, 1024),
    fc.array(fc.nat(), { maxLength: 300, size: 'max' }),
    numbers,
    fc.constantFrom(1, 2),
    (side, picks, values, format) => {
      const cells = [...new Set(picks.map((pick) => pick % side ** 2))].sort((a, b) => a - b);
      const bins = binsOf(AGGREGATES.mean, cells, (at) => values[at % values.length]);
      const marks = new Map([
        [3, 2 ** 45],
        [0, 1],
      ]);
      const data = encodeTile(marks, spanOf(bins), side ** 2, format);

      const decoded = new Bins(AGGREGATES.mean);
      expect(decodeTile(0, data, side ** 2, decoded)).toEqual(marks);
      expect(decoded.cells.subarray(0, decoded.length)).toEqual(bins.cells);
      expect(decoded.states.subarray(0, decoded.length * 2)).toEqual(bins.states);
      const grid = new Grid({ type: 'webmercator' }, side, side);
      expect(data.length - 16).toBeLessThanOrEqual(largestEncodedBins({ grid, aggregate: AGGREGATES.mean }));
    },
  );
  fc.assert(property, { seed: 4, numRuns: 4000 });
});

test('a lone point takes a few bytes, and a full tile of small counts little more than a byte a bin', () => {
  expect(countTile([40_000], 1).length).toBeLessThan(16);
  expect(countTile(everyNth(100, 600), 1).length).toBeLessThan(600 * 1.2);
  expect(countTile(everyNth(1, 65536), 9).length).toBeLessThan(65536 * 1.3);
});

test('a sum of readings such as 13.9 takes two bytes, where format 1 takes eight', () => {
  const bins = binsOf(AGGREGATES.sum, everyNth(1, 4096), (at) => (at % 97) / 10 + (at % 89) / 10);
  const [first, second] = [1, 2].map(
    (format) => encodeTile(new Map(), spanOf(bins), 4096, format).length / 4096,
  );
  expect(first).toBeGreaterThan(8);
  expect(second).toBeLessThan(2.3);
});

test('damage to any byte, and any truncation, is reported', () => {
  const data = countTile(everyNth(999, 20), 5);
  for (let at = 0; at < data.length; at++) {
    const damaged = Buffer.from(data);
    damaged[at] ^= 4;
    expect(() => decodeTile(0, damaged, 65536, new Bins(AGGREGATES.count))).toThrow('tile 0/0/0 is damaged');
    expect(() => decodeTile(0, data.subarray(0, at), 65536, new Bins(AGGREGATES.count))).toThrow(
      'is damaged',
    );
  }
});

test('a newer format is refused by name', () => {
  const data = countTile([1], 1);
  data[0] = 3;
  data.writeUInt32BE(crc32(data.subarray(0, -4)), data.length - 4);
  expect(() => decodeTile(0, data, 65536, new Bins(AGGREGATES.count))).toThrow(
    'has format 3, and this Tiletide reads formats 1 and 2',
  );
});
