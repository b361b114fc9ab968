import { type Aggregate, finishedAggregate, type ScalarAggregate } from './aggregate.js';
import { count, logSum, max, mean, meanOfAtLeast, min, sum } from './basic.js';
import { distinct } from './distinct.js';
import { latest } from './latest.js';
import { quantiles } from './quantiles.js';
import { categories, labelsOf, series } from './series.js';
import { stats } from './stats.js';
import { topWords, type WordOrder } from './top-words.js';

/** The aggregates of one number that have no settings. */
export const AGGREGATES = { count, sum, min, max, mean, stats };

export const SERIES_MEMBERS = ['count', 'sum', 'min', 'max', 'mean', 'log-sum'] as const;

export type ScalarName = keyof typeof AGGREGATES | 'log-sum';

export interface ScalarSettings {
  base?: number;
  minCount?: number;
}

/** The `value` of a definition. */
export type Value = { field?: string } & (
  | ({ aggregate: ScalarName } & ScalarSettings)
  | SeriesValue
  | { aggregate: 'categories'; field: string; categories: string[] }
  | { aggregate: 'top'; field: string; n: number; keep: number; order: WordOrder }
  | { aggregate: 'distinct'; field: string }
  | { aggregate: 'latest'; field: string; time?: string }
  | { aggregate: 'quantiles'; field: string; quantiles: number[] }
  | { aggregate: 'module' | 'imported' | 'derived'; outputs: string[]; words: boolean }
);

/** Over `fields`, or over the `keys` that the field `key` may hold. */
export interface SeriesValue extends ScalarSettings {
  aggregate: 'series';
  of: (typeof SERIES_MEMBERS)[number];
  fields?: string[];
  key?: string;
  keys?: string[];
}

export function isScalar(value: Value): value is Extract<Value, { aggregate: ScalarName }> {
  return value.aggregate in AGGREGATES || value.aggregate === 'log-sum';
}

export function scalarAggregate(
  name: ScalarName,
  { base = Math.E, minCount }: ScalarSettings,
): ScalarAggregate {
  if (name === 'log-sum') return logSum(base);
  return name === 'mean' && minCount !== undefined ? meanOfAtLeast(minCount) : AGGREGATES[name];
}

export function slotNames({ fields, keys }: SeriesValue): string[] {
  return fields ?? keys ?? [];
}

/** Values that were not made of records. Merged over time, each is the last that is not no-data. */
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

/** That of a module comes without its sketch, which is the module's own code. */
export function aggregateOf(value: Value): Aggregate {
  switch (value.aggregate) {
    case 'series':
      return series(slotNames(value), scalarAggregate(value.of, value));
    case 'categories':
      return categories(labelsOf(value.categories));
    case 'top':
      return topWords(value.n, value.keep, value.order);
    case 'distinct':
      return distinct;
    case 'latest':
      return latest;
    case 'quantiles':
      return quantiles(value.quantiles);
    case 'imported':
    case 'derived':
      return givenValues(value.outputs, value.words);
    case 'module':
      return finishedAggregate(value.outputs, { hasWords: value.words, largestSketch: Infinity });
    default:
      return scalarAggregate(value.aggregate, value);
  }
}
