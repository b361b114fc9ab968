// Kafka Connect's JSON converter sends `{ schema, payload }`. Only the schema says that some text is a decimal in
// base64, or that a number counts days or microseconds.
import { entryOf } from '../../support/arrays.js';
import { EpochNumber, UNITS_OF_TYPES } from '../fields/epoch.js';
import type { Rejection } from '../fields/rejection.js';
import { decimalOf } from '../fields/unscaled-decimal.js';
import { pathBelow, WHOLE } from './encoding.js';
import type { FieldReader } from './field-reader.js';
import { forEachMember, isObject, skipSpace } from './json-structure.js';
import { MAX_NESTING } from './limits.js';
import type { RawColumn } from './raw-column.js';

const DECIMAL = 'org.apache.kafka.connect.data.Decimal';
const MOST_SCHEMAS = 64;

/** It comes with the message, so any part of it may be wrong. */
interface ConnectSchema {
  name?: unknown;
  field?: unknown;
  fields?: unknown;
  items?: ConnectSchema | null;
  parameters?: { scale?: unknown } | null;
}

/** Gives a value its logical type. */
type Typing = (value: unknown) => unknown;

function membersOf({ fields }: ConnectSchema): [name: string, ConnectSchema][] {
  const members = Array.isArray(fields) ? (fields as (ConnectSchema | null)[]) : [];
  return members.flatMap((member) => (typeof member?.field === 'string' ? [[member.field, member]] : []));
}

function schemaAt(schema: ConnectSchema | undefined, path: string | undefined): ConnectSchema | undefined {
  if (!schema || path === undefined) return undefined;
  if (path === '') return schema;
  if (schema.items) return schemaAt(schema.items, pathBelow(path, path.split('.')[0]));
  for (const [name, member] of membersOf(schema)) {
    const found = schemaAt(member, pathBelow(path, name));
    if (found) return found;
  }
  return undefined;
}

/** Gives undefined where a schema has no logical type in it. */
function typingOf(schema: ConnectSchema | null | undefined, depth = 0): Typing | undefined {
  if (!schema || depth > MAX_NESTING) return undefined;
  const unit = UNITS_OF_TYPES.get(schema.name as string);
  if (unit) return (value) => (typeof value === 'number' ? new EpochNumber(value, unit) : value);
  const written = schema.parameters?.scale;
  const scale =
    typeof written === 'number' || (typeof written === 'string' && written !== '') ? Number(written) : NaN;
  if (schema.name === DECIMAL && Number.isInteger(scale)) return (value) => decimalOf(value, scale) ?? value;
  const ofItem = typingOf(schema.items, depth + 1);
  if (ofItem) return (value) => (Array.isArray(value) ? value.map(ofItem) : value);
  return structTyping(membersOf(schema).map(([name, member]) => [name, typingOf(member, depth + 1)]));
}

function structTyping(members: [string, Typing | undefined][]): Typing | undefined {
  const typings = new Map(members.filter(([, typing]) => typing));
  if (typings.size === 0) return undefined;
  return (value) =>
    typeof value === 'object' && value !== null
      ? Object.fromEntries(
          Object.entries(value).map(([key, member]) => [key, typings.get(key)?.(member) ?? member]),
        )
      : value;
}

export function readsPayload(fields: readonly string[]): boolean {
  return fields.some((field) => field === WHOLE || pathBelow(field, 'payload') !== undefined);
}

/** Reads JSON like the reader that it wraps, and applies the logical types of any schema that a message carries. */
export class ConnectReader implements FieldReader {
  /** The typing of each field, by the text of the schema. */
  private readonly known = new Map<string, (Typing | undefined)[]>();

  constructor(
    private readonly json: Required<Omit<FieldReader, 'styles'>>,
    private readonly fields: readonly string[],
  ) {}

  scan(bytes: Buffer, start: number, end: number, columns: readonly RawColumn[], row: number): boolean {
    if (!this.json.scan(bytes, start, end, columns, row)) return false;
    this.typingsOf(bytes, start, end)?.forEach((typing, slot) => {
      const value = typing && columns[slot].valueAt(row, bytes);
      const typed = typing?.(value);
      if (typed !== value) columns[slot].setValue(row, typed);
    });
    return true;
  }

  values(bytes: Buffer, start: number, end: number): unknown[] | Rejection {
    const values = this.json.values(bytes, start, end) as unknown[] | Rejection;
    if (!Array.isArray(values)) return values;
    const typings = this.typingsOf(bytes, start, end);
    return typings ? values.map((value, slot) => typings[slot]?.(value) ?? value) : values;
  }

  spellings(record: Buffer): unknown[] {
    const typings = this.typingsOf(record, 0, record.length);
    // A decimal's digits are not what its base64 spells.
    return this.json.spellings(record).map((spelling, slot) => (typings?.[slot] ? undefined : spelling));
  }

  names(record: Buffer): string[] {
    return this.json.names(record);
  }

  /** The record must be valid JSON. */
  private typingsOf(bytes: Buffer, start: number, end: number): (Typing | undefined)[] | undefined {
    const opening = skipSpace(bytes, start, end);
    let text: string | undefined;
    if (isObject(bytes, opening))
      forEachMember(bytes, opening, end, (from, to, key) => {
        if (isObject(bytes, from) && key() === 'schema') text = bytes.toString('utf8', from, to);
      });
    if (text === undefined) return undefined;
    if (this.known.size === MOST_SCHEMAS) this.known.clear();
    return entryOf(this.known, text, () => this.compile(JSON.parse(String(text)) as ConnectSchema));
  }

  private compile(schema: ConnectSchema): (Typing | undefined)[] {
    return this.fields.map((field) =>
      field === WHOLE
        ? structTyping([['payload', typingOf(schema)]])
        : typingOf(schemaAt(schema, pathBelow(field, 'payload'))),
    );
  }
}
