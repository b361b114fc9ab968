import type { z } from 'zod';
import { type Aggregate, finishedAggregate } from '../../../core/aggregate/aggregate.js';
import { categories } from './categories.js';
import { distinct } from './distinct.js';
import type { AggregateKind } from './kind.js';
import { latest } from './latest.js';
import { quantiles } from './quantiles.js';
import { count, logSum, max, mean, min, stats, sum } from './scalars.js';
import { series } from './series.js';
import { topWords } from './top-words.js';
import { values } from './values.js';

/** The built-in aggregates, by their names in a layer file. */
export const KINDS = {
  count,
  sum,
  min,
  max,
  mean,
  stats,
  latest,
  'log-sum': logSum,
  series,
  categories,
  top: topWords,
  distinct,
  quantiles,
  values,
};

type Kinds = typeof KINDS;

/** The `value` of a layer file that names a built-in aggregate, as it is written. */
export type WrittenValue = {
  [Name in keyof Kinds]: (Name extends 'count' ? { aggregate?: Name } : { aggregate: Name }) &
    z.input<z.ZodObject<ReturnType<Kinds[Name]['keys']>>>;
}[keyof Kinds];

/** The same, with its defaults filled in. */
export type BuiltInValue = {
  [Name in keyof Kinds]: { aggregate: Name } & Parameters<Kinds[Name]['aggregate']>[0];
}[keyof Kinds];

/** The `value` of a definition: the name of an aggregate, and its settings. */
export type Value = { field?: string } & (
  BuiltInValue | { aggregate: 'module' | 'imported' | 'derived'; outputs: string[]; words: boolean }
);

/** Gives undefined for the aggregate of a module, and for a layer that is imported or derived. */
export function kindOf({ aggregate }: Value): AggregateKind<z.ZodRawShape, Value> | undefined {
  return (KINDS as Partial<Record<string, unknown>>)[aggregate] as ReturnType<typeof kindOf>;
}

export function isScalar(value: Value): boolean {
  return kindOf(value)?.isScalar ?? false;
}

/** Names the fields that an aggregate reads as numbers, and those that it reads as text. */
export function valueFields(value: Value): { numbers: string[]; texts: string[] } {
  const { numbers = [], texts = [] } = kindOf(value)?.reads?.(value) ?? { numbers: [value.field] };
  return {
    numbers: numbers.filter((name) => name !== undefined),
    texts: texts.filter((name) => name !== undefined),
  };
}

/** Holds values that were not made of records. Merged over time, each is the last one that is not no-data. */
function givenValues(names: readonly string[], hasWords: boolean): Aggregate {
  const merge: Aggregate['merge'] = (states, at, others, otherAt) => {
    for (let part = 0; part < names.length; part++)
      if (!Number.isNaN(others[otherAt + part])) states[at + part] = others[otherAt + part];
  };
  return finishedAggregate(names, {
    empty: names.map(() => NaN),
    merge,
    hasWords,
    largestSketch: hasWords ? Infinity : 0,
  });
}

/** A module's aggregate comes without its sketch, since that is the module's own code. */
export function aggregateOf(value: Value): Aggregate {
  const kind = kindOf(value);
  if (kind) return kind.aggregate(value);
  const { outputs, words } = value as Exclude<Value, BuiltInValue>;
  return value.aggregate === 'module'
    ? finishedAggregate(outputs, { hasWords: words, largestSketch: Infinity })
    : givenValues(outputs, words);
}
