import { type Aggregate, ROUNDING, storedOutput } from './aggregate.js';

/** Leaves room to add up more values than any topic holds. */
const LARGEST_SUMMAND = 1e290;

function slackOfSum(total: number, cancelled: number): number {
  return ROUNDING.ofResult * Math.abs(total) + ROUNDING.ofValues * cancelled;
}

export const sum: Aggregate = {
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
  slack: (states, at, cancelled) => [slackOfSum(states[at], cancelled)],
};

/** The sum of a value that is 1 for every record. */
export const count: Aggregate = {
  ...sum,
  outputs: [storedOutput('count')],
  defaultOutput: 'count',
  slack: undefined,
};

export const min: Aggregate = {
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

export const max: Aggregate = {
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
export const mean: Aggregate = {
  empty: [0, 0],
  largestValue: LARGEST_SUMMAND,
  outputs: [{ name: 'mean', finish: (states, at) => states[at + 1] / states[at] }],
  defaultOutput: 'mean',
  add(states, at, value) {
    states[at] += 1;
    states[at + 1] += value;
  },
  merge(states, at, others, otherAt) {
    states[at] += others[otherAt];
    states[at + 1] += others[otherAt + 1];
  },
  slack: (states, at, cancelled) => [0, slackOfSum(states[at + 1], cancelled)],
};
