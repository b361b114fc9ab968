import {
  type Aggregate,
  finishedAggregate,
  type Sketch,
  type Word,
} from '../../../core/aggregate/aggregate.js';
import { addsItem, aggregateKind } from './kind.js';

const LONGEST_WORD_BYTES = 200;
const WORD_ORDERS = ['most', 'least', 'alpha', 'reverse-alpha'] as const;

type WordOrder = (typeof WORD_ORDERS)[number];

/** An entry is a word with its length and two counts. */
const ENTRY_BYTES = 2 + LONGEST_WORD_BYTES + 16;

type Counter = Required<Word>;

interface Counters {
  total: number;
  /** No word without a counter has come more often than this. */
  floor: number;
  byText: Map<string, Counter>;
}

const byText = (a: Word, b: Word): number => (a.text < b.text ? -1 : 1);
const highest = ({ count, error }: Counter): number => count + error;

const COMPARISONS: Record<WordOrder, (a: Word, b: Word) => number> = {
  most: (a, b) => b.count - a.count || byText(a, b),
  least: (a, b) => a.count - b.count || byText(a, b),
  alpha: byText,
  'reverse-alpha': (a, b) => byText(b, a),
};

/**
 * Finds the `n` most frequent texts, by the mergeable Space-Saving summary with `keep` counters. It is exact up to
 * that many different texts. Beyond that, no count is too high, or too low by more than total / (keep + 1).
 */
function mostFrequent(n: number, keep: number, order: WordOrder): Aggregate {
  function prune(state: Counters, above: number): Counters {
    if (state.byText.size <= above) return state;
    const ranked = [...state.byText.values()].sort((a, b) => highest(b) - highest(a) || byText(a, b));
    state.floor = highest(ranked[keep]);
    for (const { text } of ranked.slice(keep)) state.byText.delete(text);
    return state;
  }

  const sketch: Sketch<Counters, string> = {
    empty: () => ({ total: 0, floor: 0, byText: new Map() }),
    add(state, text) {
      const counter = state.byText.get(text);
      if (counter) counter.count++;
      else state.byText.set(text, { text, count: 1, error: state.floor });
      state.total++;
      // Sorting for every new text would cost more than the room that this saves.
      return prune(state, 2 * keep);
    },
    merge(state, other) {
      for (const counter of state.byText.values())
        if (!other.byText.has(counter.text)) counter.error += other.floor;
      for (const { text, count, error } of other.byText.values()) {
        const own = state.byText.get(text) ?? { count: 0, error: state.floor };
        state.byText.set(text, { text, count: own.count + count, error: own.error + error });
      }
      state.total += other.total;
      state.floor += other.floor;
      return prune(state, 2 * keep);
    },
    encode(state, writer) {
      prune(state, keep);
      for (const number of [state.total, state.floor, state.byText.size]) writer.varint(number);
      for (const { text, count, error } of state.byText.values()) {
        writer.zigzagText(text);
        writer.varint(count);
        writer.varint(error);
      }
    },
    decode(reader) {
      const total = reader.varint();
      const floor = reader.varint();
      const counters = reader.list(reader.varint(), () => ({
        text: reader.zigzagText(),
        count: reader.varint(),
        error: reader.varint(),
      }));
      return { total, floor, byText: new Map(counters.map((counter) => [counter.text, counter])) };
    },
    finish(state) {
      const words = [...prune(state, keep).byText.values()].sort(COMPARISONS[order]).slice(0, n);
      return { numbers: [state.total, state.floor], words };
    },
    agree: (a, b) => a.total === b.total && allows(a, b) && allows(b, a),
  };
  return finishedAggregate(['count', 'error'], {
    sketch,
    hasWords: true,
    largestSketch: 32 + (keep + n) * ENTRY_BYTES,
  });
}

/** Whether every count that one summary is sure of is possible by the other. */
function allows(state: Counters, other: Counters): boolean {
  return [...other.byText.values()].every(({ text, count }) => {
    const own = state.byText.get(text);
    return count <= (own ? highest(own) : state.floor);
  });
}

export const topWords = aggregateKind({
  keys: ({ field, oneOf, wholeNumber }) => ({
    field,
    n: wholeNumber(1, 1000).default(10),
    keep: wholeNumber(1, 50_000).optional(),
    order: oneOf(WORD_ORDERS).default('most'),
  }),
  complete: (written) => ({
    ...(written as typeof written & { field: string }),
    keep: written.keep ?? Math.max(100, 10 * written.n),
  }),
  *conflicts({ n, keep }) {
    if (keep < n) yield ['keep', 'at least n'];
  },
  reads: ({ field }) => ({ texts: [field] }),
  aggregate: ({ n, keep, order }) => mostFrequent(n, keep, order),
  measure({ field }, fields) {
    const text = fields.text(field);
    return addsItem((row) => {
      const word = text(row);
      if (Buffer.byteLength(word) > LONGEST_WORD_BYTES)
        fields.batch.drop(row, {
          reason: 'value-too-large',
          detail: `${field} is over ${LONGEST_WORD_BYTES} bytes long`,
        });
      return word;
    });
  },
});
