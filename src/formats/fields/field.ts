import type { DecimalMark } from './number-text.js';

export const NUMBER_TYPES = ['double', 'float', 'int', 'long', 'short', 'byte'] as const;
/** The types that both a field and a property of a `propertyMap` can have. */
export const SIMPLE_TYPES = [...NUMBER_TYPES, 'boolean', 'string', 'date', 'ipv4'] as const;
export const FIELD_TYPES = [
  ...SIMPLE_TYPES,
  'constant',
  'zero',
  'propertyMap',
  'decimal',
  'degrees',
] as const;

export type SimpleType = (typeof SIMPLE_TYPES)[number];

/** How a named value is made from a record. See docs/fields.md. */
export interface Field {
  type: (typeof FIELD_TYPES)[number];
  /** The field's column or path, if that differs from its name. */
  from?: string;
  /** The expression that makes the field, in place of a column. */
  expr?: string;
  /** The number of decimal places of a `decimal`. */
  places?: number;
  value?: number | string;
  format?: string;
  scale?: 'log';
  base?: number;
  property?: string;
  separator?: string;
  assign?: string;
  valueType?: SimpleType;
  parts?: [first: number, last: number][];
  join?: string;
}

export type Fields = Readonly<Partial<Record<string, Field>>>;

export function declaredField(fields: Fields | undefined, name: string): Field | undefined {
  return fields && Object.hasOwn(fields, name) ? fields[name] : undefined;
}

/** Whether a name is that of a part of the message, such as `$key`, unless the record has a field of that name. */
export function isOuterField(name: string): boolean {
  return /^\$(key(\..+)?|headers\..+|timestamp|message\..+|crs)$/s.test(name);
}

export type Separator = string | RegExp;

export type Scalar = number | string | boolean;

export type ScalarType = 'number' | 'text' | 'boolean';

/** How one column spells its numbers and dates, as detected from the start of a file. */
export interface CellStyle {
  decimal?: DecimalMark;
  dayFirst?: boolean;
  /** Whether at least half of the column's distinct values are numbers. */
  numeric?: boolean;
}

export function scalarTypeOf({ type, value, valueType = 'double' }: Field): ScalarType {
  const simple = type === 'propertyMap' ? valueType : type;
  if (simple === 'string' || typeof value === 'string') return 'text';
  return simple === 'boolean' ? simple : 'number';
}

export function isConstant({ type }: Field): boolean {
  return type === 'constant' || type === 'zero';
}

/**
 * Parses a separator. One character stands for itself, and anything longer is a regular expression. Throws if that
 * expression is invalid.
 */
export function separatorOf(written: string): Separator {
  return written.length === 1 ? written : new RegExp(written, 'g');
}

/** Splits text at a separator. Unlike `String.split`, it leaves a pattern's capture groups out of the result. */
export function splitOn(text: string, separator: Separator): string[] {
  if (typeof separator === 'string') return text.split(separator);
  const parts: string[] = [];
  let start = 0;
  for (const { index, 0: match } of text.matchAll(separator)) {
    if (match === '') continue;
    parts.push(text.slice(start, index));
    start = index + match.length;
  }
  return [...parts, text.slice(start)];
}

/** Splits a name such as `pickupLon` or `geo.start_lat` into lower-case words. */
export function wordsOf(name: string): string[] {
  return (
    name
      .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
      .toLowerCase()
      .match(/\p{L}+|\d+/gu) ?? []
  );
}
