// Writes the lines that a draft offers in comments: other values of a bin, dimensions, and time.
import { MOST_DIMENSIONS } from '../../core/aggregate/dimensions.js';
import { durationOf } from '../../core/time/duration.js';
import { wordsOf } from '../../formats/fields/field.js';
import { DICTIONARY_LIMITS } from '../../model/state/dictionaries.js';
import {
  categoryFields,
  type CategoryField,
  hasFractions,
  MOST_CATEGORIES,
  readAs,
  spanOfMost,
  textsOf,
} from './field-kinds.js';
import { isNamedAsDegrees } from './guess-place.js';
import type { TimeField } from './guess-time.js';
import type { PlaceGuess } from './place.js';
import type { Samples } from './take-sample.js';
import { list, scalar } from './yaml-text.js';

const MOST_SUGGESTIONS = 3;
const MOST_SLICES = 2000;
const SLICES = ['1m', '1h', '1d', '1w', '1mo'];
const RETENTIONS = ['7d', '30d', '1y', '5y', '20y', '100y'];
const FEWEST_RETAINED_SLICES = 100;
const IDENTIFIERS = ['id', 'code', 'zip', 'key', 'index'];
const TIME_WORDS = ['time', 'timestamp', 'date', 'year', 'month', 'day', 'hour', 'minute', 'second'];
const MOST_DIMENSION_VALUES = 50;
/** Larger whole numbers are more likely amounts, years or ids than kinds. */
const LARGEST_KIND = 999;

const asCategories = ({ name, categories }: CategoryField): string =>
  `categories, field: ${scalar(name)}, categories: ${list(categories)}`;

/** Makes a test of whether a field is neither a part of the place nor of a time. */
export function freeFieldTest(place: PlaceGuess, times: TimeField[]): (field: { name: string }) => boolean {
  const { x, y, point, declared = [] } = place;
  const used = [
    x.name,
    y.name,
    ...times.flatMap(({ columns }) => columns),
    ...declared.map(([name]) => name),
  ];
  return ({ name }) => !used.includes(name) && !(point && name.startsWith(`${point.field}.`));
}

function hasWord({ name }: { name: string }, words: readonly string[]): boolean {
  return wordsOf(name).some((word) => words.includes(word));
}

export function valueLines({ records, envelopes }: Samples, place: PlaceGuess, times: TimeField[]): string[] {
  const isFree = freeFieldTest(place, times);
  const numbers = readAs('double', records.fields);
  const measures = numbers.filter(
    (field) => isFree(field) && !isNamedAsDegrees(field) && !hasWord(field, IDENTIFIERS),
  );
  const categories = categoryFields(records).filter(
    (field) => isFree(field) && !numbers.some(({ name }) => name === field.name),
  );
  const parts = textsOf(envelopes);
  const few = parts.filter(({ categories: { length } }) => length <= MOST_CATEGORIES);
  const hasManyKeys = parts.some((part) => part.name === '$key' && !few.includes(part));
  const values = [
    ...measures.slice(0, MOST_SUGGESTIONS).map(({ name }) => `mean, field: ${scalar(name)}`),
    ...categories.slice(0, MOST_SUGGESTIONS).map(asCategories),
    ...few.slice(0, MOST_SUGGESTIONS).map(asCategories),
    ...(hasManyKeys ? [`distinct, field: ${scalar('$key')}`] : []),
  ];
  return [
    `# What a bin holds.${values.length > 0 ? ' Keep just one of these lines:' : ''}`,
    'value: count',
    ...values.map((value) => `# value: { aggregate: ${value} }`),
  ];
}

/** Offers the fields with a few values that repeat. Text goes before numbers, and fewer values before more. */
export function dimensionLines({ records }: Samples, place: PlaceGuess, times: TimeField[]): string[] {
  const isFree = freeFieldTest(place, times);
  const numbers = new Map(readAs('double', records.fields).map((field) => [field.name, field]));
  const isKind = (name: string): boolean => {
    const field = numbers.get(name);
    return (
      !field ||
      (!isNamedAsDegrees(field) &&
        !hasFractions(field) &&
        field.numbers.every((number) => Math.abs(number) <= LARGEST_KIND))
    );
  };
  const names = categoryFields(records, MOST_DIMENSION_VALUES)
    .filter(
      (field) =>
        isFree(field) && isKind(field.name) && !hasWord(field, [...IDENTIFIERS, 'uuid', ...TIME_WORDS]),
    )
    .filter(({ categories }) =>
      categories.every((text) => Buffer.byteLength(text) <= DICTIONARY_LIMITS.valueBytes),
    )
    .sort(
      (a, b) =>
        Number(numbers.has(a.name)) - Number(numbers.has(b.name)) ||
        a.categories.length - b.categories.length,
    )
    .slice(0, MOST_DIMENSIONS)
    .map(({ name }) => name);
  if (names.length === 0) return [];
  return [
    '',
    '# To filter and split the map by these fields, which makes its tiles larger:',
    `# dimensions: ${list(names)}`,
  ];
}

export function timeLines(time: TimeField, isTopic: boolean): string[] {
  const slice = SLICES.find((length) => spanOfMost(time) / durationOf(length).ms <= MOST_SLICES) ?? '1y';
  // A stream rejects what is older than it retains, so the suggestion reaches back past the sample.
  const age = isTopic ? Date.now() - time.numbers[Math.floor(time.numbers.length / 100)] : spanOfMost(time);
  const least = Math.max(age, FEWEST_RETAINED_SLICES * durationOf(slice).ms);
  const retain = RETENTIONS.find((length) => durationOf(length).ms > least) ?? '1000y';
  const keys = `field: ${scalar(time.name)}, slice: ${slice}`;
  return isTopic
    ? [
        '# To play it back over time, and drop what is older than retain:',
        `# time: { ${keys}, retain: ${retain} }`,
      ]
    : [
        '# To play it back over time:',
        `# time: { ${keys} }`,
        `# A stream grows for ever, unless that line also has a limit such as retain: ${retain}.`,
      ];
}
