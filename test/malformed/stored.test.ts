import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Bins, finishSketches, spanOf } from '../../src/core/aggregate/bins.js';
import { decodeBins } from '../../src/core/tile/bins-codec.js';
import { Summary } from '../../src/core/tile/summary.js';
import { decodeTile, encodeTile } from '../../src/core/tile/tile-codec.js';
import { PolygonZones } from '../../src/core/zones/polygon-zones.js';
import { loadPolygons } from '../../src/model/catalog/stored-polygons.js';
import { aggregateOf } from '../../src/model/layer/aggregates/kinds.js';
import { decodeBundle, encodeBundles } from '../../src/model/topics/partials.js';
import { range } from '../../src/support/arrays.js';
import { ByteReader, ByteWriter } from '../../src/support/bytes.js';
import { CorruptDataError } from '../../src/support/errors.js';
import { damagedBytes, isA, withstands } from './property.js';

const CELLS = 64;
const fails = isA(CorruptDataError);
const hex = (digits) => Buffer.from(digits.replaceAll(' ', ''), 'hex');
const MEAN = aggregateOf({ aggregate: 'mean' });

function spanWith(aggregate, cells, items = []) {
  const bins = new Bins(aggregate);
  bins.reserve(cells.length);
  bins.length = cells.length;
  bins.cells.set(cells);
  bins.states.set(range(cells.length * bins.stateSize).map((at) => (at % 2 ? at / 10 : at * 50 + 1)));
  const { sketch } = aggregate;
  if (sketch)
    bins.sketches = cells.map(() => items.reduce((state, item) => sketch.add(state, item), sketch.empty()));
  finishSketches(spanOf(bins));
  return spanOf(bins);
}

function expectOrderedCells({ cells, length }, cellCount) {
  const isInPlace = (cell, at) => cell > (cells[at - 1] ?? -1) && cell < cellCount;
  expect(cells.subarray(0, length).every(isInPlace)).toBe(true);
}

// The checksum is made to fit, so that the damage reaches the decoder.
test.each([
  [{ aggregate: 'mean' }, [], ['01 00 01 00 01 81 02 02 01 00']],
  [
    { aggregate: 'top', n: 2, keep: 3, order: 'most' },
    ['a', 'é', 'a'],
    ['01 00 feffffffff7f', '01 00 00 01 00 0100 0100 000000'],
  ],
  [{ aggregate: 'distinct' }, [65, 130], ['01 00 01 00 0100 feffffffff7f']],
  [
    { aggregate: 'quantiles', quantiles: [0.5] },
    [-1, 2.5, 9],
    [`01 00 01 00 0100 0100 0100 ${'00'.repeat(18)}`],
  ],
])('a tile of %j has bins in order that can be finished and stored again', (value, items, refused) => {
  const aggregate = aggregateOf(value);
  const valid = [[3, 40], items.length > 0 ? [7] : range(9)].map((cells) =>
    encodeTile(new Map([[0, 300]]), spanWith(aggregate, cells, items), CELLS, 2).subarray(0, -4),
  );
  return withstands(damagedBytes(valid), {
    read(body) {
      const data = Buffer.concat([body], body.length + 4);
      const bins = new Bins(aggregate);
      data.writeUInt32BE(crc32(body), body.length);
      return { marks: decodeTile(0, data, CELLS, bins), bins };
    },
    fails,
    check({ marks, bins }) {
      expectOrderedCells(bins, CELLS);
      if (aggregate.hasWords) expect(bins.words).toHaveLength(bins.length);
      finishSketches(spanOf(bins));
      const again = new Bins(aggregate);
      decodeTile(0, encodeTile(marks, spanOf(bins), CELLS, 2), CELLS, again);
      expect(again.cells).toEqual(bins.cells);
    },
    refused: refused.map(hex),
  });
});

test('gaps that add up to more than 32 bits do not wrap round into the tile', () => {
  const bytes = hex(`8008 ${'ffffff'.repeat(1024)} 01 ${'00'.repeat(128)}`);
  const bins = new Bins(aggregateOf({ aggregate: 'count' }));
  expect(() => decodeBins(new ByteReader(bytes), 2 ** 20, bins)).toThrow('a bin lies outside its tile');
});

test('registers that are all empty count no texts', () => {
  const { sketch } = aggregateOf({ aggregate: 'distinct' });
  expect(sketch.finish(sketch.decode(new ByteReader(Buffer.alloc(2049)))).numbers).toEqual([0]);
});

test('a summary has buckets in order, and is stored again as it was read', () => {
  const valid = Summary.ofTile(0, spanWith(MEAN, range(4))).encode();
  return withstands(damagedBytes([valid]), {
    read: (bytes) => Summary.ofEncoded([bytes], MEAN),
    fails,
    check(summary) {
      for (const histogram of summary.histograms)
        expect(histogram.quantiles(4).filter(Number.isNaN)).toEqual([]);
      expect(Summary.ofEncoded([summary.encode()], MEAN).histograms).toEqual(summary.histograms);
    },
    refused: [Buffer.from(valid).fill(40, 18, 19), Buffer.from(valid).fill(0xff, 2, 10)],
  });
});

test("a bundle's sections lie one after another within it", async () => {
  const tiles = [0, 22 * 4 ** 22].map((tile) => [{ tile, span: spanWith(MEAN, [3, 40]) }]);
  const bundleOf = async (levels) =>
    (
      await encodeBundles({ source: 1, from: 5, to: 300 }, { accepted: 295, rejected: {} }, levels, {
        layout: { format: 2, blocksPerBucket: 1 },
        cellCount: CELLS,
        partitions: 1,
      })
    )[0][0];
  return withstands(damagedBytes([await bundleOf(tiles), await bundleOf([])]), {
    read: decodeBundle,
    fails,
    check({ header, sections }, bytes) {
      expect(Number.isInteger(header.tally.accepted) && header.tally.rejected).toBeTypeOf('object');
      expect(sections.filter(({ block }) => block * 64 >= 23 * 4 ** 22)).toEqual([]);
      const places = sections.flatMap(({ start, end }) => [start, end]);
      expect(places).toEqual(places.toSorted((a, b) => a - b));
      expect(places.at(-1) ?? bytes.length).toBe(bytes.length);
    },
  });
});

test('a varint is what its bytes add up to', () => {
  const written = fc.maxSafeNat().map((number) => {
    const writer = new ByteWriter();
    writer.varint(number);
    return writer.take();
  });
  return withstands(damagedBytes(written), {
    read: (bytes) => new ByteReader(bytes).varint(),
    fails,
    check(number, bytes) {
      const own = bytes.subarray(0, bytes.findIndex((byte) => byte < 128) + 1);
      const exact = Number(own.reduceRight((sum, byte) => 128n * sum + BigInt(byte & 127), 0n));
      expect(Math.abs(number - exact)).toBeLessThanOrEqual(Number.isSafeInteger(exact) ? 0 : exact / 2 ** 50);
    },
    accepted: [hex(`${'ff'.repeat(9)} 01`)],
    refused: [hex(`${'ff'.repeat(9)} 02`)],
  });
});

test('packed polygons are loaded only if they are whole', () => {
  let sets = 0;
  const packedAs = (name) =>
    PolygonZones.of([
      {
        name,
        polygons: [
          [
            [
              [0, 0],
              [1, 0],
              [1, 1],
              [0, 0],
            ],
          ],
        ],
      },
    ]);
  // A set that has been loaded is remembered, so each input is a new one.
  const inputs = fc.constant(0).chain(() => {
    const { packed, digest } = packedAs(`zone ${sets++}`);
    return fc.tuple(damagedBytes([packed]), fc.constant(digest));
  });
  return withstands(inputs, {
    read([packed, digest]) {
      const text = JSON.stringify({ format: 1, value: { parts: 1, base64: packed.toString('base64') } });
      const store = { readDocument: async () => ({ version: 1, text }) };
      return loadPolygons(store, { id: 'g', layer: 'zones', definition: { zones: { digest } } });
    },
    fails,
    check: (_, [packed, digest]) => expect(new PolygonZones(packed).digest).toBe(digest),
    share: 0.3,
  });
});
