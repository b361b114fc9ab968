// Numbers as people write them: with a decimal point or comma, with thousands set apart, with a typographer's minus.

/**
 * What is known of a column's decimal mark. Where it is only likely, `1.234` or `1,234` is read with that mark, and
 * is ambiguous with the other. Without any of these, only plain numbers are taken.
 */
export type DecimalMark = '.' | ',' | 'likely-point' | 'likely-comma' | 'unknown';

export const AMBIGUOUS = Symbol('ambiguous');

/** Stricter than `Number`, which also takes `0x10` and the empty string. */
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

/** The plain spelling of a number. Undefined if the text is none. */
export function plainNumber(written: string, mark?: DecimalMark): string | typeof AMBIGUOUS | undefined {
  const text = tidy(written);
  if (mark === undefined) return PLAIN.test(text) ? text : undefined;
  if (mark === '.') return withPoint(text);
  if (mark === ',') return withComma(text);
  if (mark === 'likely-point' && PLAIN.test(text)) return text;
  const point = withPoint(text);
  const comma = withComma(text);
  if (point === comma) return point;
  // Points alone may as well belong to an address or a version.
  if (!text.includes(',')) return comma === undefined || point === undefined ? point : AMBIGUOUS;
  if (point !== undefined && comma !== undefined) return mark === 'likely-comma' ? comma : AMBIGUOUS;
  return point ?? comma;
}

/** The finite number that a setting or a coordinate spells plainly, or else NaN. */
export function numberIn(written: string): number {
  const number = Number(plainNumber(written));
  return Number.isFinite(number) ? number : NaN;
}

/** The decimal mark that a cell proves. `1,234` proves none. */
export function markShownBy(written: string): '.' | ',' | undefined {
  const text = tidy(written);
  const point = withPoint(text);
  const comma = withComma(text);
  if (point !== undefined && comma === undefined) return '.';
  return comma !== undefined && point === undefined && text.includes(',') ? ',' : undefined;
}
