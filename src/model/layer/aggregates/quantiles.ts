import { isDeepStrictEqual } from 'node:util';
import { type Aggregate, finishedAggregate, type Sketch } from '../../../core/aggregate/aggregate.js';
import { Histogram } from '../../../core/aggregate/histogram.js';
import { sum } from '../../../support/arrays.js';
import { CorruptDataError } from '../../../support/errors.js';
import { addsItem, aggregateKind } from './kind.js';

const BUCKETS = 256;
/** A bucket takes at most this on average, since the gaps add up to at most 2^32 and the counts to at most 2^53. */
const BUCKET_BYTES = 12;
const SHARES_EXPECTED = 'a list of up to 20 numbers from 0 to 1';
const NEXT_TO_ZERO = 1e-300;

/** Gives a name such as p50 or p99.9. */
function quantileName(share: number): string {
  return `p${Number((100 * share).toPrecision(12))}`;
}

/** Each quantile is the middle of the bucket that holds the value of its rank. `error` is the most that any is off. */
function quantilesAt(shares: readonly number[]): Aggregate {
  const sketch: Sketch<Histogram, number> = {
    empty: () => new Histogram(BUCKETS),
    add(state, value) {
      state.add(value, 1);
      return state;
    },
    merge(state, other) {
      state.merge(other);
      return state;
    },
    encode: (state, writer) => state.encode(writer),
    decode(reader) {
      const state = new Histogram(BUCKETS);
      state.mergeEncoded(reader);
      if (state.isEmpty) throw new CorruptDataError('a bin has quantiles of no values');
      return state;
    },
    finish(state) {
      const buckets = state.buckets();
      const total = sum(buckets.map(([, , count]) => count));
      const found = shares.map((share) => {
        // The rank is rounded first, since 0.07 * 100 is a little over 7.
        let left = Math.ceil(Number((share * total).toPrecision(15)));
        const [low, high] = buckets.find(([, , count]) => (left -= count) <= 0) ?? buckets[0];
        // The bucket of zero reaches a little way into the smallest floats.
        if (low === 0 && high < NEXT_TO_ZERO) return { value: 0, error: 0 };
        return { value: low / 2 + high / 2, error: high / 2 - low / 2 };
      });
      return {
        numbers: [...found.map(({ value }) => value), total, Math.max(...found.map(({ error }) => error))],
      };
    },
    agree: (a, b) => isDeepStrictEqual(a.buckets(), b.buckets()),
  };
  return finishedAggregate([...shares.map(quantileName), 'count', 'error'], {
    sketch,
    largestSketch: 32 + BUCKETS * BUCKET_BYTES,
  });
}

export const quantiles = aggregateKind({
  keys: ({ field, z }) => ({
    field,
    quantiles: z
      .array(z.number(SHARES_EXPECTED).min(0, SHARES_EXPECTED).max(1, SHARES_EXPECTED), SHARES_EXPECTED)
      .min(1, SHARES_EXPECTED)
      .max(20, SHARES_EXPECTED)
      .default([0.5, 0.9, 0.99]),
  }),
  aggregate: (settings) => quantilesAt(settings.quantiles),
  measure: ({ field }, fields) => addsItem(fields.number(field)),
});
