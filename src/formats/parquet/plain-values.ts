// Makes JavaScript values of the nodes that cannot go straight into a column of a batch.
import { isUtf8 } from 'node:buffer';
import { CorruptDataError } from '../../support/errors.js';
import { EpochNumber } from '../fields/epoch.js';
import { NOT_UTF8 } from '../records/field-reader.js';
import { nestsTooDeep, TOO_DEEP } from '../records/limits.js';
import type { Builder, ReadValue } from './assembly.js';
import { geoJsonOfWkb } from './geojson.js';
import type { Leaf } from './nodes.js';
import { bigIntegerAt, decimalAt, floatAt, timeAt, uuidAt } from './scalars.js';

export const PLAIN_VALUES: Builder<unknown> = {
  absent: null,
  leaf: readerOf,
  struct({ children }) {
    const names = children.map(({ name }) => name);
    // Assigning to this name would set the prototype.
    if (names.includes('__proto__'))
      return (members) => Object.fromEntries(names.map((name, at) => [name, members[at]]));
    return (members) => {
      const struct: Record<string, unknown> = {};
      for (let at = 0; at < names.length; at++) struct[names[at]] = members[at];
      return struct;
    };
  },
  collection: ({ kind }) => (kind === 'map' ? mapOf : (items): unknown => items),
};

/** Follows keys into a value. A key of a map may hold dots, and the paths into WKB are those of its GeoJSON. */
export function pick(value: unknown, keys: readonly string[], from = 0): unknown {
  if (from === keys.length) return value ?? undefined;
  const parent = Buffer.isBuffer(value) ? geoJsonOfWkb(value) : value;
  if (typeof parent !== 'object' || parent === null || parent instanceof EpochNumber) return undefined;
  for (let to = from + 1, key = keys[from]; to <= keys.length; key += `.${keys[to++]}`) {
    if (!Object.prototype.propertyIsEnumerable.call(parent, key)) continue;
    const found = pick((parent as Record<string, unknown>)[key], keys, to);
    if (found !== undefined) return found;
  }
  return undefined;
}

function mapOf(parts: unknown[]): unknown {
  const entries: [string, unknown][] = [];
  for (let at = 0; at < parts.length; at += 2) {
    const key = parts[at];
    entries.push([typeof key === 'string' ? key : JSON.stringify(key), parts[at + 1]]);
  }
  return Object.fromEntries(entries);
}

function readerOf({ type }: Leaf): ReadValue<unknown> {
  switch (type.is) {
    case 'boolean':
      return (bytes, start) => bytes[start] !== 0;
    case 'float':
      return floatAt;
    case 'decimal':
      return (bytes, start, end) => {
        const number = decimalAt(bytes, start, end, type.layout, type.scale);
        // A large id within a list or a map keeps its digits as text, which still converts to a number.
        const isRounded = type.scale === 0 && Math.abs(number) > Number.MAX_SAFE_INTEGER;
        return isRounded ? String(bigIntegerAt(bytes, start, end, type.layout)) : number;
      };
    case 'time':
      return (bytes, start, end) => new EpochNumber(timeAt(bytes, start, end), type.unit);
    case 'uuid':
      return uuidAt;
    case 'text':
      return textAt;
    case 'json':
      return (bytes, start, end) => parsed(textAt(bytes, start, end));
    case 'binary':
      return (bytes, start, end) => bytes.subarray(start, end);
  }
}

function textAt(bytes: Buffer, start: number, end: number): string {
  const text = bytes.toString('utf8', start, end);
  if (text.includes('\ufffd') && !isUtf8(bytes.subarray(start, end)))
    throw new CorruptDataError(NOT_UTF8.detail);
  return text;
}

function parsed(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    return text;
  }
  if (nestsTooDeep(value)) throw new CorruptDataError(TOO_DEEP.detail);
  return value;
}
