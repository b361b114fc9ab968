// Finds the fields that hold times, and how each has to be declared.
import { DAY_MS } from '../../core/time/duration.js';
import { nameInExpression } from '../../formats/expression/syntax.js';
import { converterOf } from '../../formats/fields/convert.js';
import { compileDatePattern } from '../../formats/fields/date-pattern.js';
import { type Field, wordsOf } from '../../formats/fields/field.js';
import { freeName, mostly, type NumberField, numberField, readAs } from './field-kinds.js';
import type { Declared } from './place.js';
import type { Sample, SampledField } from './sample.js';

/** A number is taken for a time only if it falls within these years, which no two units have in common. */
const PLAUSIBLE = { from: Date.UTC(1990, 0), to: Date.UTC(2100, 0) };
const EPOCH_FORMATS = ['epoch-seconds', 'epoch-millis', 'epoch-micros', 'epoch-nanos'];
const DAY_FORMATS = ['yyyyMMdd', 'excel'];
const TIME_WORD =
  /time|stamp|date|epoch|^(t|ts|tst|dt|at|when|utc|unix|created|modified|reported|recorded|observed|seen|contact|ms|us|ns|millis|micros|nanos)$/;
const DAY_PATTERNS = ['yyyy-MM-dd', 'yyyyMMdd', 'dd.MM.yyyy', 'MM/dd/yyyy', 'dd/MM/yyyy'];
/** The spellings of a time of day. One that is a number may have lost the zeros before it. */
const CLOCKS = [
  { pattern: 'HHmm', width: 4 },
  { pattern: 'HHmmss', width: 6 },
  { pattern: 'HH:mm' },
  { pattern: 'HH:mm:ss' },
  { pattern: 'HH:mm:ss.SSSSSSSSS' },
  { pattern: 'h:mm a' },
  { pattern: 'h:mm:ss a' },
];

/** A time, with its values as milliseconds since 1970. */
export interface TimeField extends NumberField {
  /** The fields of the records that it is made from. */
  columns: string[];
  declared: Declared;
}

function asCountedTime({ name, values, style }: SampledField): TimeField | undefined {
  const words = wordsOf(name.slice(name.lastIndexOf('.') + 1));
  // The columns of a record that is a list have no names to go by.
  const isNamed = words.some((word) => TIME_WORD.test(word)) || /^\d+$|(time|stamp)\.seconds$/.test(name);
  if (!isNamed || words.includes('id')) return undefined;
  // Zero stands for an unknown time, as it must in Protobuf.
  const known = values.filter((value) => value !== 0 && value !== '0');
  for (const format of [...EPOCH_FORMATS, ...(words.includes('date') ? DAY_FORMATS : [])]) {
    const field: Field = { type: 'date', format };
    const convert = converterOf(name, field);
    const times = known.map((value) => convert(value, style));
    const isPlausible = (time: unknown): boolean =>
      typeof time === 'number' && time >= PLAUSIBLE.from && time < PLAUSIBLE.to;
    if (times.length > 0 && mostly(times, isPlausible))
      return { ...numberField(name, times.filter(isPlausible)), columns: [name], declared: [[name, field]] };
  }
  return undefined;
}

function fits(pattern: string, texts: string[]): boolean {
  const read = compileDatePattern(pattern);
  return mostly(texts, (text) => read(text) !== undefined);
}

const areWholeDays = ({ numbers }: TimeField): boolean => numbers.every((time) => time % DAY_MS === 0);

const textsIn = ({ values }: SampledField): string[] => values.map((value) => String(value).trim());

/** Joins a field of days with the field of their times of day, such as `acq_date` with `acq_time`. */
function withClock(sample: Sample, days: TimeField): TimeField | undefined {
  const { fields } = sample;
  const date = fields.find(({ name }) => name === days.name);
  const partner = wordsOf(days.name).map((word) => word.replace(/date|day/, 'time'));
  const clock = [partner.join(), 'time']
    .map((wanted) => fields.find(({ name }) => name !== days.name && wordsOf(name).join() === wanted))
    .find((field) => field !== undefined);
  if (!date || !clock || !areWholeDays(days)) return undefined;
  const dayPattern = DAY_PATTERNS.find(
    (pattern) => !(date.style?.dayFirst && pattern.startsWith('MM')) && fits(pattern, textsIn(date)),
  );
  const spelling = CLOCKS.find(({ pattern, width = 0 }) =>
    fits(
      `yyyy-MM-dd'_'${pattern}`,
      textsIn(clock).map((text) => `2000-01-01_${text.padStart(width, '0')}`),
    ),
  );
  if (!dayPattern || !spelling) return undefined;
  const { pattern, width } = spelling;
  const time = width ? `pad(${nameInExpression(clock.name)}, ${width})` : nameInExpression(clock.name);
  const expr = `concat(${nameInExpression(date.name)}, " ", ${time})`;
  const name = freeName(sample, 'datetime');
  return {
    ...days,
    name,
    columns: [date.name, clock.name],
    declared: [[name, { type: 'date', expr, format: `${dayPattern} ${pattern}` }]],
  };
}

/**
 * Lists a sample's times. Those that most records have come first. Among them a timestamp precedes a day, which is more
 * often that of a schedule, and a time that needs no declaration precedes one that does.
 */
export function timeFields(sample: Sample): TimeField[] {
  const dates = readAs('date', sample.fields).map((field) => ({
    ...field,
    columns: [field.name],
    declared: [],
  }));
  const counted = sample.fields
    .filter(({ name }) => !dates.some((date) => date.name === name))
    .flatMap((field) => asCountedTime(field) ?? []);
  const times = [...dates, ...counted].map((time) => withClock(sample, time) ?? time);
  return times.sort(
    (a, b) =>
      Number(isCommon(b, sample)) - Number(isCommon(a, sample)) ||
      Number(areWholeDays(a)) - Number(areWholeDays(b)),
  );
}

export function isCommon({ numbers }: TimeField, { records }: Sample): boolean {
  return numbers.length >= records / 2;
}
