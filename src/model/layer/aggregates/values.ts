// Every value of a bin's records. Equal values are kept once, with their count, so the order of records does not matter.
import { finishedAggregate, type Sketch } from '../../../core/aggregate/aggregate.js';
import { sum } from '../../../support/arrays.js';
import { addsItem, aggregateKind } from './kind.js';

type Counts = Map<number, number>;

const inOrder = (counts: Counts): [value: number, count: number][] => [...counts].sort(([a], [b]) => a - b);
const added = (counts: Counts, value: number, count: number): Counts =>
  counts.set(value, (counts.get(value) ?? 0) + count);

const sketch: Sketch<Counts, number> = {
  empty: () => new Map(),
  add: (counts, value) => added(counts, value, 1),
  merge(counts, others) {
    for (const [value, count] of others) added(counts, value, count);
    return counts;
  },
  encode(counts, writer) {
    writer.varint(counts.size);
    for (const [value, count] of inOrder(counts)) {
      writer.float64(value);
      writer.varint(count);
    }
  },
  decode: (reader) => new Map(reader.list(reader.varint(), () => [reader.float64(), reader.varint()])),
  finish(counts) {
    const entries = inOrder(counts);
    return {
      numbers: [sum(counts.values()), entries[0][0], entries[entries.length - 1][0]],
      words: entries.map(([value, count]) => ({ text: String(value), count })),
    };
  },
  agree: (a, b) => a.size === b.size && [...a].every(([value, count]) => b.get(value) === count),
};

export const values = aggregateKind({
  keys: ({ field }) => ({ field }),
  aggregate: () =>
    finishedAggregate(['count', 'min', 'max'], { sketch, hasWords: true, largestSketch: Infinity }),
  measure: ({ field }, fields) => addsItem(fields.number(field)),
});
