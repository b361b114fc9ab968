import { expect, test } from 'vitest';
import { sum } from '../../../src/core/aggregate/basic.js';
import { Bins, spanOf } from '../../../src/core/aggregate/bins.js';
import { withDimensions } from '../../../src/core/aggregate/dimensions.js';
import { Grid } from '../../../src/core/pyramid/grid.js';
import { collectorFor } from '../../../src/core/tile/combination-accumulator.js';
import { decodeTile, encodeTile, highestCodesIn } from '../../../src/core/tile/tile-codec.js';
import { seededRandom } from '../../support/helpers.js';

const grid = new Grid({ type: 'webmercator' }, 16, 16);

test.each([
  { highest: [1], cells: 256, records: 3 },
  { highest: [5, 12], cells: 256, records: 5000 },
  // One cell has more combinations than the first hash table, and more records come than may wait.
  { highest: [70, 70], cells: 2, records: 150_000 },
  { highest: [8191, 2, 8191, 8191], cells: 40, records: 20_000 },
])(
  'bins are merged by cell and combination, and survive their encoding: %j',
  ({ highest, cells, records }) => {
    const random = seededRandom(records);
    const aggregate = withDimensions(sum, highest.length);
    const collector = collectorFor({ grid, aggregate });
    const one = new Bins(aggregate);
    one.reserve(1);
    const expected = new Map();
    for (let record = 0; record < records; record++) {
      const cell = Math.floor(random() * cells);
      const codes = highest.map((most) => (record === 0 ? most : 1 + Math.floor(random() * most)));
      const combination = codes.reduceRight((rest, code) => rest * 8192 + code);
      one.states.set([record, 1, combination]);
      collector.addState(cell, one, 0);
      const [total, count] = expected.get(`${cell}/${combination}`) ?? [0, 0];
      expected.set(`${cell}/${combination}`, [total + record, count + 1]);
    }
    const merged = new Bins(aggregate);
    collector.drainInto(merged);
    const data = encodeTile(new Map(), spanOf(merged), grid.cells, 2);
    const read = new Bins(aggregate);
    decodeTile(0, data, grid.cells, read);

    expect(highestCodesIn(0, data, highest.length)).toEqual(highest);
    const rows = Array.from(read.cells.subarray(0, read.length), (cell, bin) => {
      const [total, count, combination] = read.states.subarray(3 * bin);
      return [`${cell}/${combination}`, [total, count]];
    });
    expect(rows.map(String).sort()).toEqual([...expected].map(String).sort());
  },
);
