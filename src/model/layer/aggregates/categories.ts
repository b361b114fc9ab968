// A count for each of some listed texts, and which of them leads.
import { type Aggregate, storedOutput } from '../../../core/aggregate/aggregate.js';
import { range } from '../../../support/arrays.js';
import { aggregateKind } from './kind.js';

const OTHER = 'other';

/** Gives the listed categories, and one more for all other texts. */
function labelsOf(listed: readonly string[]): readonly string[] {
  return listed.includes(OTHER) ? listed : [...listed, OTHER];
}

/** Counts each label. Where counts are equal, the label that is listed first leads. */
function countsOf(labels: readonly string[]): Aggregate {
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

export const categories = aggregateKind({
  keys: ({ field, names }) => ({ field, categories: names }),
  reads: ({ field }) => ({ texts: [field] }),
  aggregate: (settings) => countsOf(labelsOf(settings.categories)),
  measure(settings, fields) {
    const labels = labelsOf(settings.categories);
    const text = fields.text(settings.field);
    const slotOf = new Map(labels.map((label, slot) => [label.normalize(), slot]));
    const other = labels.indexOf(OTHER);
    return ({ states, stateSize }, row) =>
      void (states[row * stateSize + (slotOf.get(text(row)) ?? other)] = 1);
  },
});
