// Reads single values, whose bounds `FieldCursor` has checked.
import { isUtf8 } from 'node:buffer';
import { CorruptDataError } from '../../support/errors.js';
import type { Field } from './types.js';

/** Reads a number of any kind. A 64-bit integer beyond 2^53 is rounded to the nearest number. */
export function numberAt(kind: Field['kind'], bytes: Buffer, start: number, end: number): number {
  switch (kind) {
    case 'double':
      return bytes.readDoubleLE(start);
    case 'float':
      return bytes.readFloatLE(start);
    case 'fixed32':
      return bytes.readUInt32LE(start);
    case 'sfixed32':
      return bytes.readInt32LE(start);
    case 'fixed64':
      return bytes.readUInt32LE(start + 4) * 2 ** 32 + bytes.readUInt32LE(start);
    case 'sfixed64':
      return bytes.readInt32LE(start + 4) * 2 ** 32 + bytes.readUInt32LE(start);
    default:
      return varintAt(kind, bytes, start, end);
  }
}

export function varintAt(kind: Field['kind'], bytes: Buffer, start: number, end: number): number {
  let low = 0;
  let high = 0;
  for (let at = end - 1; at >= start; at--) {
    high = (high << 7) | (low >>> 25);
    low = (low << 7) | (bytes[at] & 127);
  }
  switch (kind) {
    case 'int32':
    case 'enum':
      return low;
    case 'int64':
      return high * 2 ** 32 + (low >>> 0);
    case 'uint32':
      return low >>> 0;
    case 'sint32':
      return (low >>> 1) ^ -(low & 1);
    case 'sint64':
      return ((high >>> 1) ^ -(low & 1)) * 2 ** 32 + ((((low >>> 1) | (high << 31)) ^ -(low & 1)) >>> 0);
    default:
      return (high >>> 0) * 2 ** 32 + (low >>> 0);
  }
}

export function scalarAt(field: Field, bytes: Buffer, start: number, end: number): unknown {
  const { kind } = field;
  if (kind === 'string') return textAt(field, bytes, start, end);
  // The bytes are copied, since the value may outlive the records' buffer.
  if (kind === 'bytes') return Buffer.from(bytes.subarray(start, end));
  const number = numberAt(kind, bytes, start, end);
  return kind === 'bool' ? number !== 0 : (field.symbols?.get(number) ?? number);
}

/** Works like `scalarAt`, but gives the digits of an integer that a number cannot hold exactly. */
export function exactScalarAt(field: Field, bytes: Buffer, start: number, end: number): unknown {
  const { kind } = field;
  const value = scalarAt(field, bytes, start, end);
  if (!kind.endsWith('64') || Number.isSafeInteger(value)) return value;
  if (kind === 'fixed64') return String(bytes.readBigUInt64LE(start));
  if (kind === 'sfixed64') return String(bytes.readBigInt64LE(start));
  let bits = 0n;
  for (let at = end - 1; at >= start; at--) bits = BigInt.asUintN(64, (bits << 7n) | BigInt(bytes[at] & 127));
  if (kind === 'sint64') return String((bits >> 1n) ^ -(bits & 1n));
  return String(kind === 'int64' ? BigInt.asIntN(64, bits) : bits);
}

export function millisOf(seconds: number, nanos: number): number {
  return seconds * 1000 + nanos / 1e6;
}

export function secondsOf(seconds: number, nanos: number): number {
  return seconds + nanos / 1e9;
}

function textAt({ name }: Field, bytes: Buffer, start: number, end: number): string {
  const text = bytes.toString('utf8', start, end);
  if (text.includes('\ufffd') && !isUtf8(bytes.subarray(start, end)))
    throw new CorruptDataError(`the string ${name} is not UTF-8`);
  return text;
}
