// The page's one filter, which is a choice of values for some dimensions.
import { nameInExpression, textInExpression } from '../../formats/expression/syntax.js';
import type { DimensionValue, LayerInfo } from '../live/api.js';
import { jsonOf } from './address-bar.js';

export type FilterValue = string | number | boolean | null;
export type Filter = Map<string, FilterValue[]>;

const isValue = (value: unknown): value is FilterValue => value === null || typeof value !== 'object';

export function parseFilter(text: string | undefined): Filter {
  const entries = Object.entries(jsonOf(text) ?? {}) as [string, unknown][];
  return new Map(
    entries.flatMap(([name, values]) =>
      Array.isArray(values) && values.some(isValue) ? [[name, values.filter(isValue)]] : [],
    ),
  );
}

/** Gives the text of a filter with one value added, or taken away if the filter has it. */
export function toggled(filter: Filter, dimension: string, value: FilterValue): string | undefined {
  const values = filter.get(dimension) ?? [];
  const next = new Map(filter).set(
    dimension,
    values.includes(value) ? values.filter((other) => other !== value) : [...values, value],
  );
  const entries = [...next].filter(([, chosen]) => chosen.length > 0);
  return entries.length > 0 ? JSON.stringify(Object.fromEntries(entries)) : undefined;
}

export function valueName(value: DimensionValue): string {
  return value === null ? '(none)' : value instanceof Object ? '(other)' : String(value);
}

export function dimensionsOf(info: LayerInfo | undefined): string[] {
  return Object.keys(info?.dimensions ?? {});
}

/** Spells the part of a filter that is about some dimensions as an expression. */
export function whereOf(filter: Filter, dimensions: string[]): string | undefined {
  const conditions = dimensions.flatMap((dimension) => {
    const name = nameInExpression(dimension);
    const tests = filter
      .get(dimension)
      ?.map((value) =>
        value === null
          ? `not defined(${name})`
          : `${name} == ${typeof value === 'string' ? textInExpression(value) : String(value)}`,
      );
    return tests ? [`(${tests.join(' or ')})`] : [];
  });
  return conditions.length > 0 ? conditions.join(' and ') : undefined;
}

/** Says what a layer leaves out of the page's filter and time, or gives an empty text. */
export function unfilteredNote(info: LayerInfo, filter: Filter, time: string | undefined): string {
  const lacking = [...filter.keys()].filter((name) => !dimensionsOf(info).includes(name));
  if (time !== undefined && !info.definition.time) lacking.push('time');
  return lacking.length > 0 ? `Not filtered by ${lacking.join(' or ')}` : '';
}
