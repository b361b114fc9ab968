// Converts a record's raw values to the types of their fields.
import { parseIpv4 } from '../../core/pyramid/ipv4.js';
import { quote } from '../../support/errors.js';
import { compileDatePattern } from './date-pattern.js';
import { readDate } from './date-text.js';
import { readDegrees } from './degrees.js';
import {
  type CellStyle,
  type Field,
  isConstant,
  type Scalar,
  separatorOf,
  type SimpleType,
  splitOn,
} from './field.js';
import { AMBIGUOUS, plainNumber } from './number-text.js';
import type { Rejection } from './rejection.js';
import { decimalOf } from './unscaled-decimal.js';

const INTEGER_BITS = { byte: 8, short: 16, int: 32, long: 64 };
const BOOLEANS = new Map([
  ...['true', 'yes', '1'].map((word) => [word, true] as const),
  ...['false', 'no', '0'].map((word) => [word, false] as const),
]);
const DAY_MS = 86_400_000;
/** The serial number of 1970-01-01 in a spreadsheet, and those of 1950 and 2064, between which a number may be one. */
const EXCEL = { epoch: 25_569, least: 18_264, most: 60_000 };
/** The formats of dates that are numbers, each with its way to milliseconds since 1970. */
const NUMBERED_DATES = new Map<string, (value: number) => number>([
  ['epoch-days', (value) => value * DAY_MS],
  ['epoch-seconds', (value) => value * 1000],
  ['epoch-millis', (value) => value],
  ['epoch-micros', (value) => value * 0.001],
  ['epoch-nanos', (value) => value / 1e6],
  ['excel', (value) => Math.round((value - EXCEL.epoch) * DAY_MS)],
]);
/** The greatest distance from 1970 that a `Date` can represent. */
const FARTHEST_MS = 8.64e15;

/** Converts a raw value to a field's type. Returns undefined for a missing value. */
export type Converter = (raw: unknown, style?: CellStyle) => Scalar | Rejection | undefined;

/** Converts a raw value that is known to be present. */
type Reading = (raw: unknown, style?: CellStyle) => Scalar | Rejection;

export function isMissing(raw: unknown): boolean {
  return raw === undefined || raw === null || (typeof raw === 'string' && raw.trim() === '');
}

/** Words a raw value for a message. */
export function describe(raw: unknown): string {
  if (typeof raw === 'string') return quote(raw.trim());
  if (typeof raw === 'number' || typeof raw === 'boolean') return String(raw);
  if (Buffer.isBuffer(raw)) return 'bytes';
  return Array.isArray(raw) ? 'a list' : 'an object';
}

const wrongType = (name: string, raw: unknown, expected: string): Rejection => ({
  reason: 'wrong-type',
  detail: `${name} is ${describe(raw)}, not ${expected}`,
});

const ambiguous = (name: string, raw: unknown, advice: string): Rejection => ({
  reason: 'ambiguous',
  detail: `${name} is ${describe(raw)}, ${advice}`,
});

/** Reads a number by the rule that all formats share: the value is a finite number, or text that spells one. */
function numberOf(name: string, raw: unknown, style?: CellStyle): number | Rejection {
  const plain = typeof raw === 'string' ? plainNumber(raw, style?.decimal) : raw;
  if (plain === AMBIGUOUS)
    return ambiguous(
      name,
      raw,
      'whose mark may set off decimals or thousands; set source.decimal to "," or "."',
    );
  const number = typeof plain === 'string' ? Number(plain) : plain;
  if (typeof number === 'number' && Number.isFinite(number)) return number;
  const hasOtherMark =
    typeof raw === 'string' && typeof plainNumber(raw, 'unknown') !== 'undefined' && !plain;
  const advice = hasOtherMark ? '; source.decimal names the decimal mark' : '';
  return { reason: 'not-a-number', detail: `${name} is ${describe(raw)}, not a finite number${advice}` };
}

function narrowed(read: Reading, narrow: (value: number, raw: unknown) => number | Rejection): Reading {
  return (raw, style) => {
    const value = read(raw, style);
    return typeof value === 'number' ? narrow(value, raw) : value;
  };
}

function dateReading(name: string, format: string | undefined): Reading {
  const toMillis = NUMBERED_DATES.get(format ?? '');
  if (toMillis)
    return narrowed(
      (raw, style) => numberOf(name, raw, style),
      (value, raw) =>
        Math.abs(toMillis(value)) <= FARTHEST_MS
          ? toMillis(value)
          : wrongType(name, raw, `a date as ${String(format)}`),
    );
  const byPattern = format === undefined ? undefined : compileDatePattern(format);
  const setting = `set fields.${name}.format to`;
  return (raw, style) => {
    if (typeof raw !== 'string' && typeof raw !== 'number') return wrongType(name, raw, 'a date');
    const text = String(raw).trim();
    if (byPattern)
      return (
        byPattern(typeof raw === 'number' ? raw : text) ?? wrongType(name, raw, `a date as ${String(format)}`)
      );
    // A number of 13 digits can only be milliseconds, in the years 2001 to 2286.
    if (/^\d{13}$/.test(text)) return Number(text);
    if (Number(text) >= EXCEL.least && Number(text) <= EXCEL.most && /^[\d.]+$/.test(text))
      return ambiguous(name, raw, `which may be a spreadsheet's serial date; if so, ${setting} excel`);
    if (/^-?\d+(\.\d+)?$/.test(text))
      return ambiguous(
        name,
        raw,
        `a number of unknown units; ${setting} epoch-seconds, epoch-millis, epoch-micros, epoch-nanos or a pattern such as yyyyMMdd`,
      );
    const date = readDate(text, style?.dayFirst);
    if (date === AMBIGUOUS)
      return ambiguous(
        name,
        raw,
        `where the day or the month may come first; ${setting} a pattern such as dd/MM/yyyy or MM/dd/yyyy`,
      );
    return (
      date ??
      wrongType(name, raw, `a date that exists, in a known spelling; for others, ${setting} a pattern`)
    );
  };
}

/** Such a text is its own normal form. */
const ASCII = /^[ -~]*$/;

function textReading(name: string, { separator = ',', parts, join = ',' }: Field): Reading {
  const pattern = separatorOf(separator);
  return (raw) => {
    if (typeof raw === 'object') return wrongType(name, raw, 'text');
    if (Number.isInteger(raw) && !Number.isSafeInteger(raw))
      return wrongType(name, raw, 'a number that is small enough to be exact');
    const trimmed = `${raw as Scalar}`.trim();
    // The text is copied through UTF-8, as it will be when stored, and normalised so that equivalent spellings match.
    const text = ASCII.test(trimmed) ? trimmed : Buffer.from(trimmed).toString().normalize();
    if (!parts) return text;
    const all = splitOn(text, pattern);
    const place = (index: number): number => (index < 0 ? all.length + index : index);
    return all
      .filter((_, at) => parts.some(([first, last]) => at >= place(first) && at <= place(last)))
      .join(join);
  };
}

function simpleReading(name: string, type: SimpleType | 'decimal' | 'degrees', field: Field): Reading {
  const double: Reading = (raw, style) => numberOf(name, raw, style);
  switch (type) {
    case 'double':
      return double;
    case 'float':
      return narrowed(double, (value, raw) =>
        Number.isFinite(Math.fround(value)) ? Math.fround(value) : wrongType(name, raw, 'a float'),
      );
    case 'boolean':
      return (raw) =>
        (typeof raw === 'object' ? undefined : BOOLEANS.get(`${raw as Scalar}`.trim().toLowerCase())) ??
        wrongType(name, raw, 'true, yes, 1, false, no or 0');
    case 'string':
      return textReading(name, field);
    case 'decimal':
      return (raw) =>
        (typeof raw === 'number' ? raw : decimalOf(raw, field.places ?? 0)) ??
        wrongType(name, raw, 'a decimal in base64');
    case 'degrees':
      return (raw) =>
        (typeof raw === 'string' ? readDegrees(raw) : Number.isFinite(raw) ? (raw as number) : undefined) ??
        wrongType(name, raw, `degrees such as 52°31'12"N`);
    case 'date':
      return dateReading(name, field.format);
    case 'ipv4':
      return (raw) => {
        const text = typeof raw === 'string' || typeof raw === 'number' ? String(raw).trim() : '';
        const address = /^\d+$/.test(text) && Number(text) < 2 ** 32 ? Number(text) : parseIpv4(text);
        return address ?? wrongType(name, raw, 'an IPv4 address');
      };
    default: {
      const limit = 2 ** (INTEGER_BITS[type] - 1);
      return narrowed(double, (value, raw) =>
        Number.isInteger(value) && value >= -limit && value <= limit - 1
          ? value
          : wrongType(name, raw, `a whole number that fits the type ${type}`),
      );
    }
  }
}

/** Makes a function that returns the value of the last key-value pair whose key is the field's property. */
function propertyPicker({ property, separator = ';', assign = '=' }: Field): (raw: unknown) => unknown {
  const betweenPairs = separatorOf(separator);
  const withinPair = separatorOf(assign);
  return (raw) => {
    if (typeof raw !== 'string') return raw ?? undefined;
    for (const pair of splitOn(raw, betweenPairs).reverse()) {
      const [key, ...rest] = splitOn(pair, withinPair);
      // The value may itself contain the assignment mark.
      if (rest.length > 0 && key.trim() === property)
        return pair
          .slice(key.length)
          .replace(typeof withinPair === 'string' ? withinPair : new RegExp(assign), '');
    }
    return undefined;
  };
}

/** Makes the converter for a field. Throws if one of the field's patterns is invalid. */
export function converterOf(name: string, field: Field): Converter {
  const { type, valueType = 'double', scale, base = Math.E } = field;
  if (isConstant(field)) return () => field.value ?? 0;
  const simple = simpleReading(name, type === 'propertyMap' ? valueType : (type as SimpleType), field);
  // The functions for the usual bases are exact at their powers.
  const logarithm =
    { 2: Math.log2, 10: Math.log10 }[base] ?? ((value: number): number => Math.log(value) / Math.log(base));
  const read = scale
    ? narrowed(simple, (value) =>
        value > 0
          ? logarithm(value)
          : { reason: 'not-a-number', detail: `${name} is ${value}, which has no logarithm` },
      )
    : simple;
  if (type !== 'propertyMap') return (raw, style) => (isMissing(raw) ? undefined : read(raw, style));
  const pick = propertyPicker(field);
  return (raw, style) => {
    if (!isMissing(raw) && typeof raw !== 'string') return wrongType(name, raw, 'text of properties');
    const text = pick(raw);
    return isMissing(text) ? undefined : read(text, style);
  };
}
