// One aggregate for each of several `fields`, or for each of the `keys` that the field `key` may hold.
import type { Aggregate, ScalarAggregate } from '../../../core/aggregate/aggregate.js';
import { FILTERED, missing } from '../../../formats/fields/rejection.js';
import { aggregateKind } from './kind.js';
import { checkSize, count, logSum, max, mean, min, sum } from './scalars.js';

const MEMBERS = { count, sum, min, max, mean, 'log-sum': logSum };

type Member = keyof typeof MEMBERS;

interface Series extends Aggregate {
  addTo(slot: number, states: Float64Array, at: number, value: number): void;
}

/** Gives each name a slot in the state: the count of its values, and then the inner aggregate's state. */
function slotsOf(names: readonly string[], inner: ScalarAggregate): Series {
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

export const series = aggregateKind({
  hasOptionalField: true,
  keys: ({ base, field, minCount, names, oneOf }) => ({
    of: oneOf(Object.keys(MEMBERS) as Member[]).optional(),
    fields: names.optional(),
    key: field,
    keys: names.optional(),
    field,
    base: base.optional(),
    minCount,
  }),
  complete: (written) => ({
    ...written,
    of: written.of ?? ((written.fields ?? written.field) ? 'sum' : 'count'),
  }),
  *conflicts({ fields, key, keys, field, of, base, minCount }) {
    if (fields ? (key ?? keys ?? field) !== undefined : key === undefined || !keys)
      yield ['', 'either fields, or a key with its keys'];
    if (!fields && (of === 'count') !== (field === undefined))
      yield ['field', of === 'count' ? 'no field, since count takes none' : `the field to take the ${of} of`];
    if (base !== undefined && of !== 'log-sum') yield ['base', 'none, unless the series is of log-sum'];
    if (minCount !== undefined && of !== 'mean') yield ['minCount', 'none, unless the series is of mean'];
  },
  reads: ({ of, field, key, fields = [] }) =>
    of === 'count'
      ? { numbers: [field], texts: [key, ...fields] }
      : { numbers: [field, ...fields], texts: [key] },
  aggregate: (settings) =>
    slotsOf(settings.fields ?? settings.keys ?? [], MEMBERS[settings.of].aggregate(settings)),
  measure(settings, fields) {
    const inner = MEMBERS[settings.of].aggregate(settings);
    const names = settings.fields ?? settings.keys ?? [];
    const slots = slotsOf(names, inner);
    if (settings.key !== undefined) {
      const key = fields.text(settings.key);
      const slotOf = new Map(names.map((name, slot) => [name.normalize(), slot]));
      const number = settings.field === undefined ? (): number => 1 : fields.number(settings.field);
      return ({ states, stateSize }, row) => {
        const slot = slotOf.get(key(row));
        if (slot === undefined) fields.batch.drop(row, FILTERED);
        else slots.addTo(slot, states, row * stateSize, checkSize(fields, row, inner, number(row)));
      };
    }
    const getters = names.map((name) => fields.optional(name, settings.of === 'count' ? 'text' : 'number'));
    return ({ states, stateSize }, row) => {
      const found = getters.map((get) => get(row));
      if (found.every((number) => number === undefined))
        fields.batch.drop(row, missing(`each of ${names.join(', ')}`));
      found.forEach((number, slot) => {
        if (number === undefined) return;
        const added = settings.of === 'count' ? 1 : checkSize(fields, row, inner, Number(number) + 0);
        slots.addTo(slot, states, row * stateSize, added);
      });
    };
  },
});
