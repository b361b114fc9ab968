import { range } from '../../support/arrays.js';
import { type Aggregate, type ScalarAggregate, storedOutput } from './aggregate.js';

export const OTHER = 'other';

export interface Series extends Aggregate {
  addTo(slot: number, states: Float64Array, at: number, value: number): void;
}

/** One aggregate for each name. A slot is a count of its values, then that aggregate's state. */
export function series(names: readonly string[], inner: ScalarAggregate): Series {
  const size = 1 + inner.empty.length;
  const starts = names.map((_, slot) => slot * size);
  const { finish } = inner.outputs[0];
  const isCount = inner.defaultOutput === 'count';
  const ofNothing = isCount ? 0 : NaN;
  return {
    empty: names.flatMap(() => [0, ...inner.empty]),
    outputs: names.map((name, slot) => ({
      name,
      isBlankAtZero: isCount,
      finish: (states, at) =>
        states[at + starts[slot]] > 0 ? finish(states, at + starts[slot] + 1) : ofNothing,
    })),
    defaultOutput: names[0],
    addTo(slot, states, at, value) {
      states[at + starts[slot]]++;
      inner.add(states, at + starts[slot] + 1, value);
    },
    merge(states, at, others, otherAt) {
      for (const start of starts) {
        states[at + start] += others[otherAt + start];
        inner.merge(states, at + start + 1, others, otherAt + start + 1);
      }
    },
    tolerance: (states, at, cancelled) =>
      starts.flatMap((start) => [
        0,
        ...(inner.tolerance?.(states, at + start + 1, cancelled) ?? inner.empty.map(() => 0)),
      ]),
  };
}

/** The listed categories, and one for all the rest. */
export function labelsOf(listed: readonly string[]): readonly string[] {
  return listed.includes(OTHER) ? listed : [...listed, OTHER];
}

/** A count for each label. Of equal counts the first leads. */
export function categories(labels: readonly string[]): Aggregate {
  const slots = range(labels.length);
  const leading = (states: Float64Array, at: number): number =>
    slots.reduce((best, slot) => (states[at + slot] > states[at + best] ? slot : best));
  const total = (states: Float64Array, at: number): number =>
    slots.reduce((count, slot) => count + states[at + slot], 0);
  return {
    empty: labels.map(() => 0),
    outputs: [
      { name: 'leading', finish: leading, labels },
      { name: 'count', finish: total },
      ...labels.map((label, slot) => ({ ...storedOutput(label, slot), isBlankAtZero: true })),
    ],
    defaultOutput: 'leading',
    merge(states, at, others, otherAt) {
      for (const slot of slots) states[at + slot] += others[otherAt + slot];
    },
  };
}
