// The aggregates that take one number from each record.
import type { z } from 'zod';
import type { ScalarAggregate } from '../../../core/aggregate/aggregate.js';
import * as basic from '../../../core/aggregate/basic.js';
import { stats as statistics } from '../../../core/aggregate/stats.js';
import type { Rejection } from '../../../formats/fields/rejection.js';
import type { BatchFields } from '../../../formats/records/batch-fields.js';
import type * as KeyTypes from '../key-types.js';
import type { AggregateKind, KeyConflict, Written } from './kind.js';

export function tooLarge(value: number, aggregate: string): Rejection {
  return { reason: 'value-too-large', detail: `${value} could overflow the ${aggregate}` };
}

/** Gives the value back, and drops its row if it could overflow the aggregate's state. */
export function checkSize(
  fields: BatchFields,
  row: number,
  aggregate: ScalarAggregate,
  value: number,
): number {
  if (Math.abs(value) > aggregate.largestValue)
    fields.batch.drop(row, tooLarge(value, aggregate.defaultOutput));
  return value;
}

export interface ScalarKind<Keys extends z.ZodRawShape> extends AggregateKind<
  Keys,
  Written<Keys> & { field?: string }
> {
  aggregate(settings: Written<Keys>): ScalarAggregate;
}

function scalarKind<Keys extends z.ZodRawShape>(
  keys: (types: typeof KeyTypes) => Keys,
  aggregateOf: (settings: Written<Keys>) => ScalarAggregate,
): ScalarKind<Keys> {
  return {
    keys,
    isScalar: true,
    aggregate: aggregateOf,
    measure(settings, fields) {
      const aggregate = aggregateOf(settings);
      const number = settings.field === undefined ? (): number => 1 : fields.number(settings.field);
      return ({ states, stateSize }, row) =>
        aggregate.add(states, row * stateSize, checkSize(fields, row, aggregate, number(row)));
    },
  };
}

const onlyField = ({ field }: typeof KeyTypes): { field: typeof KeyTypes.field } => ({ field });

export const count = {
  ...scalarKind(onlyField, () => basic.count),
  hasOptionalField: true,
  *conflicts({ field }: { field?: string }): Iterable<KeyConflict> {
    if (field !== undefined)
      yield ['field', 'no field, since count takes none; name another aggregate to use it'];
  },
};

export const sum = scalarKind(onlyField, () => basic.sum);

export const min = scalarKind(onlyField, () => basic.min);

export const max = scalarKind(onlyField, () => basic.max);

export const stats = scalarKind(onlyField, () => statistics);

export const mean = scalarKind(
  ({ field, minCount }) => ({ field, minCount }),
  ({ minCount }) => (minCount === undefined ? basic.mean : basic.meanOfAtLeast(minCount)),
);

export const logSum = scalarKind(
  ({ field, base }) => ({ field, base: base.optional() }),
  ({ base = Math.E }) => basic.logSum(base),
);
