const ZERO = 0x30;
const MINUS = 0x2d;
const POINT = 0x2e;
/** Up to this many digits, both the integer and the power of ten are exact floats, so one division rounds correctly. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Float64Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
/** A number with more digits could overflow. */
const MOST_DIGITS = 300;

/**
 * Reads a plain decimal such as `-73.98` into `into[index]`, and returns where it ends, or -1 if no decimal begins at
 * `start`. The caller must check whatever follows, including an exponent.
 */
export function scanDecimal(
  bytes: Buffer,
  start: number,
  end: number,
  into: Float64Array,
  index: number,
): number {
  const negative = start < end && bytes[start] === MINUS;
  const first = negative ? start + 1 : start;
  let at = first;
  let digits = 0;
  let point = -1;
  for (; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit >>> 0 <= 9) digits = digits * 10 + digit;
    else if (digit === POINT - ZERO && point < 0) point = at;
    else break;
  }
  if (at === first || point === first || point === at - 1 || at - first > MOST_DIGITS) return -1;

  if (at - first - (point < 0 ? 0 : 1) > EXACT_DIGITS) {
    into[index] = Number(bytes.toString('latin1', start, at));
  } else {
    const size = point < 0 ? digits : digits / POWERS_OF_TEN[at - point - 1];
    into[index] = negative ? -size : size;
  }
  return at;
}
