// Guesses the kind of each field from its sampled values.
import { converterOf } from '../../formats/fields/convert.js';
import { groupBy } from '../../support/arrays.js';
import { Sample, type SampledField } from './sample.js';

/** The share of a field's values that must fit a guess. The rest may be remarks or bad rows. */
export const MOSTLY = 0.9;
const MOST_CATEGORIES = 10;

export interface NumberField {
  name: string;
  /** The sampled numbers, in ascending order. */
  numbers: number[];
}

function readAs(type: 'double' | 'date', fields: readonly SampledField[]): NumberField[] {
  return fields.flatMap(({ name, values, style }) => {
    const convert = converterOf(name, { type });
    const outcomes = values.map((value) => convert(value, style));
    const numbers = outcomes.filter((outcome) => typeof outcome === 'number').sort((a, b) => a - b);
    // An ambiguous value such as 1,234 counts as a number, since a build will tell the user how to settle it.
    const doubtful = outcomes.filter(
      (outcome) => type === 'double' && typeof outcome === 'object' && outcome.reason === 'ambiguous',
    );
    return numbers.length > 0 && numbers.length + doubtful.length >= MOSTLY * values.length
      ? [{ name, numbers }]
      : [];
  });
}

export function numberFields({ fields }: Sample): NumberField[] {
  return readAs('double', fields);
}

/** Lists the fields that hold dates, with their values as milliseconds since 1970. */
export function dateFields({ fields }: Sample): NumberField[] {
  return readAs('date', fields);
}

/** Lists the fields that hold a few repeating texts, each with its categories from the most to the least frequent. */
export function categoryFields({ fields }: Sample): { name: string; categories: string[] }[] {
  return fields.flatMap(({ name, values }) => {
    const groups = [...groupBy(values, (value) => String(value).trim())].sort(
      ([, a], [, b]) => b.length - a.length,
    );
    const isFew = groups.length > 1 && groups.length <= Math.min(MOST_CATEGORIES, values.length / 2);
    return isFew ? [{ name, categories: groups.map(([text]) => text) }] : [];
  });
}

/** Returns the span of a field's values, ignoring the outlying 1% at each end. */
export function spanOfMost({ numbers }: NumberField): number {
  const skipped = Math.floor(numbers.length / 100);
  return numbers[numbers.length - 1 - skipped] - numbers[skipped];
}
