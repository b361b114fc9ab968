// Reads the usual spelling of ISO 8601 straight from bytes. All other spellings are left to `readDate`.
const [ZERO, HYPHEN, PLUS, COLON, POINT, SPACE, LETTER_T, LETTER_Z] = Buffer.from('0-+:. TZ');
/** The length of `2026-03-01T12:00:02`. */
const UP_TO_SECONDS = 19;
const OFFSET_BYTES = 6;

/** The last day read, as a number such as 20260301. It is cached because neighbouring records mostly share a day. */
let lastDay = NaN;
let lastMidnight = NaN;

/** Reads a two-digit number. If either byte is not a digit, the result is too large for any part of a date. */
function twoDigits(bytes: Buffer, at: number): number {
  const tens = bytes[at] - ZERO;
  const ones = bytes[at + 1] - ZERO;
  return tens >>> 0 <= 9 && ones >>> 0 <= 9 ? 10 * tens + ones : 10_000;
}

function midnightOf(bytes: Buffer, start: number): number {
  const year = 100 * twoDigits(bytes, start) + twoDigits(bytes, start + 2);
  const month = twoDigits(bytes, start + 5);
  const day = twoDigits(bytes, start + 8);
  if (year > 9999 || month > 12 || day > 31) return NaN;
  const key = 10_000 * year + 100 * month + day;
  if (key !== lastDay) {
    const date = new Date(0);
    date.setUTCFullYear(year, month - 1, day);
    lastDay = key;
    lastMidnight = date.getUTCMonth() === month - 1 ? date.getTime() : NaN;
  }
  return lastMidnight;
}

function offsetMinutes(bytes: Buffer, at: number, end: number): number {
  if (at === end || (at === end - 1 && bytes[at] === LETTER_Z)) return 0;
  if (at !== end - OFFSET_BYTES || bytes[at + 3] !== COLON) return NaN;
  const hours = twoDigits(bytes, at + 1);
  const minutes = twoDigits(bytes, at + 4);
  const sign = bytes[at] === PLUS ? 1 : bytes[at] === HYPHEN ? -1 : NaN;
  return hours > 18 || minutes > 59 ? NaN : sign * (60 * hours + minutes);
}

/** Reads a date as milliseconds since 1970. Returns NaN if the date is invalid or has another spelling. */
export function scanIsoDate(bytes: Buffer, start: number, end: number): number {
  if (end - start < UP_TO_SECONDS || bytes[start + 4] !== HYPHEN || bytes[start + 7] !== HYPHEN) return NaN;
  if (bytes[start + 10] !== LETTER_T && bytes[start + 10] !== SPACE) return NaN;
  if (bytes[start + 13] !== COLON || bytes[start + 16] !== COLON) return NaN;
  const hour = twoDigits(bytes, start + 11);
  const minute = twoDigits(bytes, start + 14);
  const second = twoDigits(bytes, start + 17);
  if (hour > 23 || minute > 59 || second > 59) return NaN;

  let at = start + UP_TO_SECONDS;
  let millis = 0;
  if (at < end && bytes[at] === POINT) {
    const first = ++at;
    for (let unit = 100; at < end && (bytes[at] - ZERO) >>> 0 <= 9; at++, unit = (unit / 10) | 0)
      millis += unit * (bytes[at] - ZERO);
    if (at === first) return NaN;
  }
  const minutes = 60 * hour + minute - offsetMinutes(bytes, at, end);
  return midnightOf(bytes, start) + 1000 * (60 * minutes + second) + millis;
}
