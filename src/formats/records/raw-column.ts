import type { ByteWriter } from '../../support/bytes.js';
import { EpochNumber, TIME_UNITS, type TimeUnit } from '../fields/epoch.js';
import { Unreadable } from '../fields/raw-values.js';
import { BACKSLASH, QUOTE, SPACE } from './json-structure.js';

/** A batch of this many records keeps its columns in the processor's cache. */
export const BATCH_ROWS = 1024;

export const MISSING = 0;
/** A binary number with no text form, as in Avro. */
export const NUMBER = 1;
/** A number, with the bytes that spell it. */
export const SPELT_NUMBER = 2;
/** Text, as bytes of valid UTF-8. */
export const TEXT = 3;
/** Text that is a plain decimal, with the number that it spells. */
export const NUMERAL = 4;
/** Anything else, as a JavaScript value. */
export const VALUE = 5;
/** A binary number that counts time. This kind and those after it stand for the units of `TIME_UNITS`. */
export const EPOCH = 6;

export function epochKindOf(unit: TimeUnit): number {
  return EPOCH + TIME_UNITS.indexOf(unit);
}

/** The untyped values of one field, for each record of a batch. Text stays in the records' bytes. */
export class RawColumn {
  readonly kinds = new Uint8Array(BATCH_ROWS);
  readonly numbers = new Float64Array(BATCH_ROWS);
  readonly starts = new Int32Array(BATCH_ROWS);
  readonly ends = new Int32Array(BATCH_ROWS);
  private readonly values = new Array<unknown>(BATCH_ROWS).fill(undefined);

  /** For a time, `kind` is the `epochKindOf` its unit. */
  setNumber(row: number, number: number, kind = NUMBER): void {
    this.kinds[row] = kind;
    this.numbers[row] = number;
  }

  setBytes(row: number, kind: number, start: number, end: number): void {
    this.kinds[row] = kind;
    this.starts[row] = start;
    this.ends[row] = end;
  }

  setValue(row: number, value: unknown): void {
    this.kinds[row] = VALUE;
    this.values[row] = value;
  }

  isMissing(row: number): boolean {
    return this.kinds[row] === MISSING || (this.kinds[row] === VALUE && (this.values[row] ?? null) === null);
  }

  /** Tests for an object, a list or bytes. */
  holdsObject(row: number): boolean {
    const value = this.kinds[row] === VALUE ? this.values[row] : undefined;
    return typeof value === 'object' && value !== null && !(value instanceof Unreadable);
  }

  /** Appends the value as JSON if its bytes spell that already, and tells whether they did. */
  copyAsJson(row: number, bytes: Buffer, writer: ByteWriter): boolean {
    const kind = this.kinds[row];
    const start = this.starts[row];
    const end = this.ends[row];
    if (kind === SPELT_NUMBER) {
      if (!(Math.abs(this.numbers[row]) <= Number.MAX_SAFE_INTEGER)) return false;
      writer.copy(bytes, start, end);
      return true;
    }
    if (kind !== TEXT && kind !== NUMERAL) return false;
    for (let at = start; at < end; at++)
      if (bytes[at] < SPACE || bytes[at] === QUOTE || bytes[at] === BACKSLASH) return false;
    writer.byte(QUOTE);
    writer.copy(bytes, start, end);
    writer.byte(QUOTE);
    return true;
  }

  valueAt(row: number, bytes: Buffer): unknown {
    const kind = this.kinds[row];
    if (kind === MISSING) return undefined;
    if (kind === VALUE) return this.values[row];
    if (kind >= EPOCH) return new EpochNumber(this.numbers[row], TIME_UNITS[kind - EPOCH]);
    return kind === TEXT || kind === NUMERAL ? this.textAt(row, bytes) : this.numbers[row];
  }

  /** Decodes a row's text. The row's kind must be `SPELT_NUMBER`, `TEXT` or `NUMERAL`. */
  private textAt(row: number, bytes: Buffer): string {
    return bytes.toString('utf8', this.starts[row], this.ends[row]);
  }
}

/** Tests whether bytes are valid UTF-8 without U+FFFD, the character that decoders also substitute for bad bytes. */
export function isSoundText(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end;) {
    const lead = bytes[at++];
    if (lead < 0x80) continue;
    const followers = lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3;
    if (lead < 0xc2 || lead > 0xf4 || at + followers > end) return false;
    let point = lead & (0x3f >> followers);
    for (let left = followers; left > 0; left--) {
      if ((bytes[at] & 0xc0) !== 0x80) return false;
      point = (point << 6) | (bytes[at++] & 0x3f);
    }
    const isOverlong = point < (followers === 3 ? 0x10000 : followers === 2 ? 0x800 : 0x80);
    const isSurrogate = point >= 0xd800 && point <= 0xdfff;
    if (isOverlong || isSurrogate || point > 0x10ffff || point === 0xfffd) return false;
  }
  return true;
}
