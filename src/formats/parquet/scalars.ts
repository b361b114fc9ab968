// Reads single values from their plain form.
import type { IntegerLayout } from './nodes.js';

const LONGEST_DECIMAL_BYTES = 128;
const INT96_BYTES = 12;
const JULIAN_DAY_OF_1970 = 2_440_588;
const DAY_NANOS = 86_400e9;
/** The powers of ten that a number holds exactly. */
const POWERS = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

/** Reads an integer, which is exact if it is safe. */
export function integerAt(bytes: Buffer, start: number, end: number, layout: IntegerLayout): number {
  if (layout === 'big-endian') {
    let value = end > start ? bytes.readInt8(start) : NaN;
    for (let at = start + 1; at < end; at++) value = value * 256 + bytes[at];
    return value;
  }
  const top = wordAt(bytes, end - 4);
  const high = layout === 'signed' ? top : top >>> 0;
  return end - start === 4 ? high : high * 2 ** 32 + (wordAt(bytes, start) >>> 0);
}

/** Gives undefined for a decimal that is empty or absurdly long. */
export function bigIntegerAt(
  bytes: Buffer,
  start: number,
  end: number,
  layout: IntegerLayout,
): bigint | undefined {
  const length = end - start;
  if (length === 0 || length > LONGEST_DECIMAL_BYTES) return undefined;
  if (layout === 'big-endian')
    return BigInt.asIntN(length * 8, BigInt(`0x${bytes.toString('hex', start, end)}`));
  if (length === 4) return BigInt(integerAt(bytes, start, end, layout));
  return layout === 'signed' ? bytes.readBigInt64LE(start) : bytes.readBigUInt64LE(start);
}

/** Both ways of scaling round the number only once. */
export function decimalAt(
  bytes: Buffer,
  start: number,
  end: number,
  layout: IntegerLayout,
  scale: number,
): number {
  const unscaled = integerAt(bytes, start, end, layout);
  if (Number.isSafeInteger(unscaled) && scale < POWERS.length) return unscaled / POWERS[scale];
  if (scale === 0 && layout !== 'big-endian') return unscaled;
  return Number(`${bigIntegerAt(bytes, start, end, layout)}e-${scale}`);
}

export function floatAt(bytes: Buffer, start: number, end: number): number {
  if (end - start === 8) return bytes.readDoubleLE(start);
  if (end - start === 4) return bytes.readFloatLE(start);
  const half = bytes.readUInt16LE(start);
  const sign = half >> 15 ? -1 : 1;
  const exponent = (half >> 10) & 31;
  const fraction = half & 1023;
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24);
}

/** Reads a count of time since 1970. An INT96 has the nanoseconds of the day, and then the Julian day. */
export function timeAt(bytes: Buffer, start: number, end: number): number {
  if (end - start !== INT96_BYTES) return integerAt(bytes, start, end, 'signed');
  const days = wordAt(bytes, start + 8) - JULIAN_DAY_OF_1970;
  return days * DAY_NANOS + integerAt(bytes, start, start + 8, 'signed');
}

export function exactTimeAt(bytes: Buffer, start: number, end: number): bigint {
  if (end - start === 4) return BigInt(wordAt(bytes, start));
  const days = end - start === INT96_BYTES ? wordAt(bytes, start + 8) - JULIAN_DAY_OF_1970 : 0;
  return BigInt(days) * BigInt(DAY_NANOS) + bytes.readBigInt64LE(start);
}

export function uuidAt(bytes: Buffer, start: number, end: number): string {
  return bytes.toString('hex', start, end).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

function wordAt(bytes: Buffer, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}
