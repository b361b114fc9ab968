// Functions that reduce several numbers to one. Each needs at least one value, and may reorder the values.

export type Reducer = (values: Float64Array) => number;

const sum: Reducer = (values) => {
  let total = 0;
  for (let at = 0; at < values.length; at++) total += values[at];
  return total;
};

const mean: Reducer = (values) => sum(values) / values.length;

const variance: Reducer = (values) => {
  const centre = mean(values);
  let total = 0;
  for (let at = 0; at < values.length; at++) total += (values[at] - centre) ** 2;
  return total / values.length;
};

function extreme(pick: (a: number, b: number) => number): Reducer {
  return (values) => {
    let result = values[0];
    for (let at = 1; at < values.length; at++) result = pick(result, values[at]);
    return result;
  };
}

/** Picks the most common value, or the rarest if `sign` is -1. The smallest value wins a tie. */
function byFrequency(sign: 1 | -1): Reducer {
  return (values) => {
    values.sort();
    let best = NaN;
    for (let start = 0, end = 0, bestScore = -Infinity; start < values.length; start = end) {
      while (values[end] === values[start]) end++;
      if (sign * (end - start) <= bestScore) continue;
      bestScore = sign * (end - start);
      best = values[start];
    }
    return best;
  };
}

/** The variance and the deviation are those of a population. */
export const REDUCERS = {
  count: ({ length }): number => length,
  sum,
  mean,
  min: extreme(Math.min),
  max: extreme(Math.max),
  variance,
  stddev: (values): number => Math.sqrt(variance(values)),
  median: (values): number => (values.sort()[(values.length - 1) >> 1] + values[values.length >> 1]) / 2,
  majority: byFrequency(1),
  minority: byFrequency(-1),
  variety: (values): number => values.sort().filter((value, at) => value !== values[at - 1]).length,
} satisfies Record<string, Reducer>;

export type Statistic = keyof typeof REDUCERS;

/**
 * A reusable buffer of values to reduce. It caches a view of each length, since making a view for each cell would
 * cost more than the reduction.
 */
export class Gathered {
  readonly values: Float64Array;
  private readonly views: Float64Array[] = [];

  constructor(capacity: number) {
    this.values = new Float64Array(capacity);
  }

  /** Reduces the first `length` values. Returns no-data if there are none, or if the result is not finite. */
  reduce(length: number, reducer: Reducer): number {
    const result = length === 0 ? NaN : reducer((this.views[length] ??= this.values.subarray(0, length)));
    return Number.isFinite(result) ? result : NaN;
  }
}
