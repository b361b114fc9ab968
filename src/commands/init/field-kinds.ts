// What the sampled values of a field seem to be.
import { converterOf } from '../../formats/fields/convert.js';
import { groupBy } from '../../support/arrays.js';
import { Sample, type SampledField } from './sample.js';

/** A field may hold some remarks, or some bad rows. */
export const MOSTLY = 0.9;
const MOST_CATEGORIES = 10;

export interface NumberField {
  name: string;
  /** Ascending. */
  numbers: number[];
}

function readAs(type: 'double' | 'date', fields: readonly SampledField[]): NumberField[] {
  return fields.flatMap(({ name, values, style }) => {
    const convert = converterOf(name, { type });
    const outcomes = values.map((value) => convert(value, style));
    const numbers = outcomes.filter((outcome) => typeof outcome === 'number').sort((a, b) => a - b);
    // A build says what settles a number such as 1,234.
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

/** Their numbers are milliseconds. */
export function dateFields({ fields }: Sample): NumberField[] {
  return readAs('date', fields);
}

/** Those with a few texts that repeat, each with the most frequent first. */
export function categoryFields({ fields }: Sample): { name: string; categories: string[] }[] {
  return fields.flatMap(({ name, values }) => {
    const groups = [...groupBy(values, (value) => String(value).trim())].sort(
      ([, a], [, b]) => b.length - a.length,
    );
    const isFew = groups.length > 1 && groups.length <= Math.min(MOST_CATEGORIES, values.length / 2);
    return isFew ? [{ name, categories: groups.map(([text]) => text) }] : [];
  });
}

/** The words of a name such as `pickupLon` or `geo.start_lat`, in lower case. */
export function wordsOf(name: string): string[] {
  return (
    name
      .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
      .toLowerCase()
      .match(/\p{L}+|\d+/gu) ?? []
  );
}

/** From the least to the most, without the outlying hundredth at each end. */
export function spanOfMost({ numbers }: NumberField): number {
  const skipped = Math.floor(numbers.length / 100);
  return numbers[numbers.length - 1 - skipped] - numbers[skipped];
}
