// Reads numbers as people write them: with a decimal point or comma, thousands separators or a typographic minus.

/**
 * A column's decimal mark, as far as it is known. Where the mark is only likely, `1.234` or `1,234` is read as a
 * decimal if it has that mark, and is ambiguous if it has the other. Without a `DecimalMark`, only plain numbers are
 * accepted.
 */
export type DecimalMark = '.' | ',' | 'likely-point' | 'likely-comma' | 'unknown';

export const AMBIGUOUS = Symbol('ambiguous');

/** This pattern is stricter than `Number`, which also accepts `0x10` and the empty string. */
const PLAIN = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/;
const GROUPED = /^[+-]?[1-9]\d{0,2}([,'’\s])\d{3}(\1\d{3})*(\.\d+)?$/;
const MINUS_SIGNS = /[−–﹣－]/g;

function withPoint(text: string): string | undefined {
  if (PLAIN.test(text)) return text;
  return GROUPED.test(text) ? text.replace(/[,'’\s]/g, '') : undefined;
}

function withComma(text: string): string | undefined {
  return withPoint(text.replace(/[.,]/g, (mark) => (mark === '.' ? ',' : '.')));
}

function tidy(text: string): string {
  return text.trim().replace(MINUS_SIGNS, '-');
}

/** Rewrites a number in the plain spelling that `Number` reads. Returns undefined if the text is not a number. */
export function plainNumber(written: string, mark?: DecimalMark): string | typeof AMBIGUOUS | undefined {
  const text = tidy(written);
  if (mark === undefined) return PLAIN.test(text) ? text : undefined;
  if (mark === '.') return withPoint(text);
  if (mark === ',') return withComma(text);
  if (mark === 'likely-point' && PLAIN.test(text)) return text;
  const point = withPoint(text);
  const comma = withComma(text);
  if (point === comma) return point;
  // Text with points and no comma could also be an IP address or a version.
  if (!text.includes(',')) return comma === undefined || point === undefined ? point : AMBIGUOUS;
  if (point !== undefined && comma !== undefined) return mark === 'likely-comma' ? comma : AMBIGUOUS;
  return point ?? comma;
}

/** Parses a plainly spelt finite number, such as a setting or a coordinate. Returns NaN for anything else. */
export function numberIn(written: string): number {
  const number = Number(plainNumber(written));
  return Number.isFinite(number) ? number : NaN;
}

/** Returns the decimal mark that a cell proves, if any. For example, `1,234` proves neither mark. */
export function markShownBy(written: string): '.' | ',' | undefined {
  const text = tidy(written);
  const point = withPoint(text);
  const comma = withComma(text);
  if (point !== undefined && comma === undefined) return '.';
  return comma !== undefined && point === undefined && text.includes(',') ? ',' : undefined;
}
