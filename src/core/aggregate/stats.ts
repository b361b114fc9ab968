import { ROUNDING, type ScalarAggregate, storedOutput } from './aggregate.js';

const COUNT = 0;
const SUM = 1;
const MIN = 2;
const MAX = 3;
const MEAN = 4;
/** The sum of squared distances from the mean. A plain sum of squares would cancel for large values. */
const SPREAD = 5;

/** Count, sum, extremes, mean and population variance, by the updates of Welford and of Chan. */
export const stats: ScalarAggregate = {
  empty: [0, 0, Infinity, -Infinity, 0, 0],
  largestValue: 1e140,
  outputs: [
    storedOutput('count', COUNT),
    storedOutput('sum', SUM),
    storedOutput('min', MIN),
    storedOutput('max', MAX),
    storedOutput('mean', MEAN),
    { name: 'variance', finish: (states, at) => states[at + SPREAD] / states[at + COUNT] },
  ],
  defaultOutput: 'mean',
  countAt: COUNT,

  add(states, at, value) {
    const distance = value - states[at + MEAN];
    states[at + COUNT] += 1;
    states[at + SUM] += value;
    states[at + MIN] = Math.min(states[at + MIN], value);
    states[at + MAX] = Math.max(states[at + MAX], value);
    states[at + MEAN] += distance / states[at + COUNT];
    states[at + SPREAD] += distance * (value - states[at + MEAN]);
  },

  merge(states, at, others, otherAt) {
    const ownCount = states[at + COUNT];
    const otherCount = others[otherAt + COUNT];
    if (otherCount === 0) return;
    const otherShare = otherCount / (ownCount + otherCount);
    const distance = others[otherAt + MEAN] - states[at + MEAN];
    states[at + COUNT] += otherCount;
    states[at + SUM] += others[otherAt + SUM];
    states[at + MIN] = Math.min(states[at + MIN], others[otherAt + MIN]);
    states[at + MAX] = Math.max(states[at + MAX], others[otherAt + MAX]);
    states[at + MEAN] += distance * otherShare;
    states[at + SPREAD] += others[otherAt + SPREAD] + distance * distance * ownCount * otherShare;
  },

  tolerance(states, at) {
    const [count, , min, max, , spread] = states.subarray(at);
    const ofOne = ROUNDING.ofValues * Math.max(-min, max);
    return [0, count * ofOne, 0, 0, ofOne, ROUNDING.ofResult * spread + count * ofOne * (max - min)];
  },
};
