// Decodes Avro values into plain JavaScript values.
import { isUtf8 } from 'node:buffer';
import type { ByteReader } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';
import { EpochNumber } from '../fields/epoch.js';
import { decimalOf } from '../fields/unscaled-decimal.js';
import { MAX_NESTING } from './limits.js';
import type { WriterSchema } from './writer-schema.js';

/** A schema can nest values that take no bytes, so the size of a record does not bound their number. */
const MOST_VALUES = 1_000_000;

export type Container = Extract<WriterSchema, { kind: 'record' | 'array' | 'map' }>;
export type Scalar = Exclude<WriterSchema, Container | { kind: 'union' }>;

export function isContainer(schema: WriterSchema): schema is Container {
  return schema.kind === 'record' || schema.kind === 'array' || schema.kind === 'map';
}

/** Reads the index of a union's branch or of an enum's symbol. */
export function pickBranch<T>(choices: readonly T[], reader: ByteReader): T {
  const index = reader.zigzag();
  if (!(index >= 0 && index < choices.length))
    throw new CorruptDataError(`there is no choice ${index} among ${choices.length}`);
  return choices[index];
}

/**
 * Calls `visit` to read each item of an array or a map, with its index or its key. Items that take no bytes hold
 * nothing, and a damaged count of them would never run out, so the first of them ends its block. Returns whether there
 * were any such.
 */
export function forEachItem(reader: ByteReader, isMap: boolean, visit: (key: string) => void): boolean {
  let index = 0;
  let hasEmptyItems = false;
  for (let count = reader.zigzag(); count !== 0; count = reader.zigzag()) {
    // A negative count is followed by the block's size in bytes.
    if (count < 0) reader.zigzag();
    for (let left = Math.abs(count); left > 0; left--, index++) {
      const before = reader.position;
      visit(isMap ? reader.zigzagText() : String(index));
      if (reader.position > before) continue;
      hasEmptyItems = true;
      break;
    }
  }
  return hasEmptyItems;
}

export function scalarReader(schema: Scalar): (reader: ByteReader) => unknown {
  switch (schema.kind) {
    case 'null':
      return () => null;
    case 'boolean':
      return (reader) => reader.byte() !== 0;
    case 'int':
    case 'long':
      return (reader) => reader.zigzag();
    case 'float':
      return (reader) => reader.float32();
    case 'double':
      return (reader) => reader.float64();
    case 'string':
      return (reader) => textFrom(reader.skip(reader.zigzag()), reader);
    case 'bytes':
      return (reader) => decimalOrBytes(reader.raw(reader.zigzag()), schema.scale);
    case 'fixed':
      return (reader) => decimalOrBytes(reader.raw(schema.size), schema.scale);
    case 'enum':
      return (reader) => pickBranch(schema.symbols, reader);
  }
}

/** Decodes the text that the reader has just moved past. Throws if it is not UTF-8. */
export function textFrom(start: number, reader: ByteReader): string {
  const text = reader.bytes.toString('utf8', start, reader.position);
  if (text.includes('\ufffd') && !isUtf8(reader.bytes.subarray(start, reader.position)))
    throw new CorruptDataError('a string is not UTF-8');
  return text;
}

function decimalOrBytes(bytes: Buffer, scale: number | undefined): number | Buffer {
  return (scale === undefined ? undefined : decimalOf(bytes, scale)) ?? bytes;
}

/** Decodes a whole record, array or map, for a field that takes it as one value, such as a point. */
export function readContainer(container: Container, reader: ByteReader): unknown {
  let count = 0;
  function read(schema: WriterSchema, depth: number): unknown {
    if (depth > MAX_NESTING) throw new CorruptDataError(`the record nests deeper than ${MAX_NESTING}`);
    if (++count > MOST_VALUES) throw new CorruptDataError(`a field holds over ${MOST_VALUES} values`);
    if (schema.kind === 'union') return read(pickBranch(schema.branches, reader), depth);
    if (!isContainer(schema)) {
      const value = scalarReader(schema)(reader);
      return 'unit' in schema && schema.unit ? new EpochNumber(value as number, schema.unit) : value;
    }
    if (schema.kind === 'record')
      return Object.fromEntries(schema.fields.map((field) => [field.name, read(field.schema, depth + 1)]));
    const entries: [string, unknown][] = [];
    forEachItem(reader, schema.kind === 'map', (key) => entries.push([key, read(schema.items, depth + 1)]));
    return schema.kind === 'map' ? Object.fromEntries(entries) : entries.map(([, item]) => item);
  }
  return read(container, 0);
}
