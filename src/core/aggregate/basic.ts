import { ROUNDING, type ScalarAggregate, storedOutput } from './aggregate.js';

/** Leaves room to add up more values than any topic holds. */
const LARGEST_SUMMAND = 1e290;

function toleranceOfSum(total: number, cancelled: number): number {
  return ROUNDING.ofResult * Math.abs(total) + ROUNDING.ofValues * cancelled;
}

export const sum: ScalarAggregate = {
  empty: [0],
  largestValue: LARGEST_SUMMAND,
  outputs: [storedOutput('sum')],
  defaultOutput: 'sum',
  add(states, at, value) {
    states[at] += value;
  },
  merge(states, at, others, otherAt) {
    states[at] += others[otherAt];
  },
  tolerance: (states, at, cancelled) => [toleranceOfSum(states[at], cancelled)],
};

/** The sum of a value that is 1 for every record. */
export const count: ScalarAggregate = {
  ...sum,
  outputs: [storedOutput('count')],
  defaultOutput: 'count',
  countAt: 0,
  tolerance: undefined,
};

export const min: ScalarAggregate = {
  empty: [Infinity],
  largestValue: Number.MAX_VALUE,
  outputs: [storedOutput('min')],
  defaultOutput: 'min',
  add(states, at, value) {
    states[at] = Math.min(states[at], value);
  },
  merge(states, at, others, otherAt) {
    states[at] = Math.min(states[at], others[otherAt]);
  },
};

export const max: ScalarAggregate = {
  empty: [-Infinity],
  largestValue: Number.MAX_VALUE,
  outputs: [storedOutput('max')],
  defaultOutput: 'max',
  add(states, at, value) {
    states[at] = Math.max(states[at], value);
  },
  merge(states, at, others, otherAt) {
    states[at] = Math.max(states[at], others[otherAt]);
  },
};

/** The state is the count and the sum. */
export const mean: ScalarAggregate = {
  empty: [0, 0],
  largestValue: LARGEST_SUMMAND,
  outputs: [{ name: 'mean', finish: (states, at) => states[at + 1] / states[at] }],
  defaultOutput: 'mean',
  countAt: 0,
  add(states, at, value) {
    states[at] += 1;
    states[at + 1] += value;
  },
  merge(states, at, others, otherAt) {
    states[at] += others[otherAt];
    states[at + 1] += others[otherAt + 1];
  },
  tolerance: (states, at, cancelled) => [0, toleranceOfSum(states[at + 1], cancelled)],
};

/** Makes a mean that is no-data until its bin has enough values. */
export function meanOfAtLeast(minCount: number): ScalarAggregate {
  const finish = (states: Float64Array, at: number): number =>
    states[at] >= minCount ? states[at + 1] / states[at] : NaN;
  return { ...mean, outputs: [{ name: 'mean', finish }] };
}

/** Adds values that are logarithms, such as decibels: the logarithm of the sum of their powers. */
export function logSum(base: number): ScalarAggregate {
  const unit = Math.log(base);
  function add(states: Float64Array, at: number, value: number): void {
    // The sum is taken relative to the larger one, so that no power overflows.
    const low = Math.min(states[at], value);
    const high = Math.max(states[at], value);
    states[at] = low === -Infinity ? high : high + Math.log1p(Math.exp((low - high) * unit)) / unit;
  }
  return {
    empty: [-Infinity],
    largestValue: LARGEST_SUMMAND,
    outputs: [storedOutput('log-sum')],
    defaultOutput: 'log-sum',
    add,
    merge: (states, at, others, otherAt) => add(states, at, others[otherAt]),
    tolerance: (states, at) => [ROUNDING.ofResult * (Math.abs(states[at]) + 1 / unit)],
  };
}
