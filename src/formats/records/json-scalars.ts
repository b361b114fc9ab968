// Scans the strings, numbers and literals of JSON, and accepts only what `JSON.parse` accepts.
import { scanDecimal } from './decimal.js';
import { isSoundText, MISSING, type RawColumn, SPELT_NUMBER, TEXT } from './raw-column.js';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const SPACE = 0x20;
const ZERO = 0x30;
const MINUS = 0x2d;
const PLUS = 0x2b;
const LOWER_CASE = 0x20;
const LETTER_E = 0x65;
const LETTER_U = 0x75;
const SHORT_ESCAPES = new Set(Buffer.from('"\\/bfnrt'));
const HEX_DIGITS = new Set(Buffer.from('0123456789abcdefABCDEF'));
/** The first four bytes of each literal, as a little-endian word. */
const [TRUE_WORD, FALSE_WORD, NULL_WORD] = ['true', 'fals', 'null'].map((word) =>
  Buffer.from(word).readInt32LE(),
);

export const FAILED = -1;
/** A record with more scalars than this is left to `JSON.parse`. */
export const MOST_SCALARS = 512;

const ASCII_STRING = 0;
const WIDE_STRING = 1;
const ESCAPED_STRING = 2;
const A_NUMBER = 3;
const TRUE = 4;
const FALSE = 5;
const NULL = 6;

/** The scalars of the current record, in order. */
export class JsonScalars {
  private readonly kinds = new Uint8Array(MOST_SCALARS);
  private readonly starts = new Int32Array(MOST_SCALARS);
  private readonly ends = new Int32Array(MOST_SCALARS);
  private readonly numbers = new Float64Array(MOST_SCALARS);

  /** Returns where the scalar at `start` ends, or `FAILED` if none starts there. */
  scan(bytes: Buffer, view: DataView, start: number, end: number, slot: number): number {
    if (start >= end) return FAILED;
    const first = bytes[start];
    let after: number;
    if (first === QUOTE) after = this.scanString(bytes, view, start + 1, end, slot);
    else if (first <= ZERO + 9) after = this.scanNumber(bytes, start, end, slot);
    else after = this.scanLiteral(bytes, view, start, end, slot);
    this.starts[slot] = start;
    this.ends[slot] = after;
    return after;
  }

  /**
   * Copies a scalar to a column. Returns false if the scalar may hold invalid UTF-8, which only a check of the whole
   * record can settle.
   */
  copy(slot: number, bytes: Buffer, column: RawColumn, row: number): boolean {
    const kind = this.kinds[slot];
    const start = this.starts[slot];
    const end = this.ends[slot];
    if (kind === A_NUMBER) {
      column.setBytes(row, SPELT_NUMBER, start, end);
      column.numbers[row] = this.numbers[slot];
    } else if (kind === ASCII_STRING || kind === WIDE_STRING) {
      column.setBytes(row, TEXT, start + 1, end - 1);
      return kind === ASCII_STRING || isSoundText(bytes, start, end);
    } else if (kind === ESCAPED_STRING) {
      const text = JSON.parse(bytes.toString('utf8', start, end)) as string;
      column.setValue(row, text);
      return !text.includes('\ufffd');
    } else if (kind === NULL) column.kinds[row] = MISSING;
    else column.setValue(row, kind === TRUE);
    return true;
  }

  /** Gives a scalar as `JSON.parse` would. */
  valueAt(slot: number, bytes: Buffer): unknown {
    const kind = this.kinds[slot];
    if (kind === A_NUMBER) return this.numbers[slot];
    if (kind === ESCAPED_STRING)
      return JSON.parse(bytes.toString('utf8', this.starts[slot], this.ends[slot]));
    if (kind < ESCAPED_STRING) return bytes.toString('utf8', this.starts[slot] + 1, this.ends[slot] - 1);
    return kind === NULL ? null : kind === TRUE;
  }

  private scanString(bytes: Buffer, view: DataView, start: number, end: number, slot: number): number {
    let at = start;
    // This steps over four bytes at a time while none is a quote, a backslash, a control character or beyond ASCII.
    for (; at + 4 <= end; at += 4) {
      const word = view.getInt32(at, true);
      const special =
        (((word ^ 0x22222222) - 0x01010101) |
          ((word ^ 0x5c5c5c5c) - 0x01010101) |
          (word - 0x20202020) |
          word) &
        0x80808080;
      if (special === 0) continue;
      at += (31 - Math.clz32(special & -special)) >> 3;
      break;
    }
    let kind = ASCII_STRING;
    while (at < end) {
      const byte = bytes[at++];
      if (byte === QUOTE) {
        this.kinds[slot] = kind;
        return at;
      }
      if (byte < SPACE) return FAILED;
      if (byte === BACKSLASH) {
        kind = ESCAPED_STRING;
        at = skipEscape(bytes, at, end);
      } else if (byte > 0x7f && kind === ASCII_STRING) kind = WIDE_STRING;
    }
    return FAILED;
  }

  private scanNumber(bytes: Buffer, start: number, end: number, slot: number): number {
    const first = bytes[start] === MINUS ? start + 1 : start;
    let at = scanDecimal(bytes, start, end, this.numbers, slot);
    const hasLeadingZero = bytes[first] === ZERO && at > first + 1 && isDigit(bytes[first + 1]);
    if (at === FAILED || hasLeadingZero) return FAILED;
    this.kinds[slot] = A_NUMBER;
    if (at === end || (bytes[at] | LOWER_CASE) !== LETTER_E) return at;

    at += bytes[at + 1] === PLUS || bytes[at + 1] === MINUS ? 2 : 1;
    const exponent = at;
    while (at < end && isDigit(bytes[at])) at++;
    if (at === exponent) return FAILED;
    this.numbers[slot] = Number(bytes.toString('latin1', start, at));
    return at;
  }

  private scanLiteral(bytes: Buffer, view: DataView, start: number, end: number, slot: number): number {
    if (start + 4 > end) return FAILED;
    const word = view.getInt32(start, true);
    if (word === TRUE_WORD || word === NULL_WORD) {
      this.kinds[slot] = word === TRUE_WORD ? TRUE : NULL;
      return start + 4;
    }
    this.kinds[slot] = FALSE;
    return word === FALSE_WORD && start + 5 <= end && bytes[start + 4] === LETTER_E ? start + 5 : FAILED;
  }
}

function isDigit(byte: number): boolean {
  return (byte - ZERO) >>> 0 <= 9;
}

/**
 * Skips an escape, given the position after its backslash. For an invalid escape it returns `end`, so that the string
 * counts as unclosed.
 */
function skipEscape(bytes: Buffer, at: number, end: number): number {
  if (SHORT_ESCAPES.has(bytes[at])) return at + 1;
  if (bytes[at] !== LETTER_U) return end;
  for (let digit = 1; digit <= 4; digit++) if (!HEX_DIGITS.has(bytes[at + digit])) return end;
  return at + 5;
}
