// Guesses the kind of each field from its sampled values.
import { converterOf } from '../../formats/fields/convert.js';
import { EpochNumber, toMillis } from '../../formats/fields/epoch.js';
import { groupBy } from '../../support/arrays.js';
import type { Sample, SampledField } from './sample.js';

/** The share of a field's values that must fit a guess. The rest may be remarks or bad rows. */
export const MOSTLY = 0.9;
export const MOST_CATEGORIES = 10;
const PAIRED_ROWS = 200;
/** In a small sample, one bad value is more than a tenth. It is forgiven beside this many good ones. */
const FEWEST_BESIDE_STRAY = 3;

export interface NumberField {
  name: string;
  /** The sampled numbers, in ascending order. */
  numbers: number[];
  /** The first of the numbers by their records, so that those of two fields can be paired. */
  byRow: Map<number, number>;
}

export interface CategoryField {
  name: string;
  /** The texts, from the most to the least frequent. */
  categories: string[];
}

/** Makes a field from the number of each record. `rows` numbers those records, unless they are consecutive. */
export function numberField(name: string, values: readonly unknown[], rows?: readonly number[]): NumberField {
  const byRow = new Map<number, number>();
  values.slice(0, PAIRED_ROWS).forEach((value, at) => {
    if (typeof value === 'number') byRow.set(rows?.[at] ?? at, value);
  });
  return { name, numbers: values.filter((value) => typeof value === 'number').sort((a, b) => a - b), byRow };
}

export function readAs(type: 'double' | 'date' | 'degrees', fields: readonly SampledField[]): NumberField[] {
  return fields.flatMap(({ name, values, rows, style }) => {
    const convert = converterOf(name, { type });
    const outcomes = values.map((value) => {
      if (!(value instanceof EpochNumber)) return convert(value, style);
      return type === 'date' ? toMillis(value.number, value.unit) : value.number;
    });
    const field = numberField(name, outcomes, rows);
    // An ambiguous value such as 1,234 counts as a number, since a build will tell the user how to settle it.
    const doubtful = outcomes.filter(
      (outcome) => type === 'double' && typeof outcome === 'object' && outcome.reason === 'ambiguous',
    );
    const { length } = field.numbers;
    const hasOneStray = length >= FEWEST_BESIDE_STRAY && length === values.length - 1;
    return hasOneStray || (length > 0 && length + doubtful.length >= MOSTLY * values.length) ? [field] : [];
  });
}

/** Lists every field with its distinct texts. */
export function textsOf({ fields }: Sample): (CategoryField & { count: number })[] {
  return fields.map(({ name, values }) => {
    const groups = [...groupBy(values, (value) => String(value).trim())];
    const categories = groups.sort(([, a], [, b]) => b.length - a.length).map(([text]) => text);
    return { name, categories, count: values.length };
  });
}

/** Lists the fields that hold a few repeating texts. */
export function categoryFields(sample: Sample, most = MOST_CATEGORIES): CategoryField[] {
  return textsOf(sample).filter(
    ({ categories: { length }, count }) => length > 1 && length <= Math.min(most, count / 2),
  );
}

/** Returns the span of a field's values, ignoring the outlying 1% at each end. */
export function spanOfMost({ numbers }: NumberField): number {
  const skipped = Math.floor(numbers.length / 100);
  return numbers[numbers.length - 1 - skipped] - numbers[skipped];
}

export function mostly<T>(values: readonly T[], test: (value: T) => boolean): boolean {
  return values.filter(test).length >= MOSTLY * values.length;
}

export function liesWithin({ numbers }: NumberField, limit: number): boolean {
  return mostly(numbers, (number) => Math.abs(number) <= limit);
}

export function hasFractions({ numbers }: NumberField): boolean {
  return !numbers.every(Number.isInteger);
}

/** Finds a name for a computed field that no field of the records has. */
export function freeName(sample: Sample, ...wishes: string[]): string {
  const isTaken = (wish: string): boolean => sample.fields.some(({ name }) => name.toLowerCase() === wish);
  return wishes.find((wish) => !isTaken(wish)) ?? freeName(sample, `${wishes[0]}_`);
}
