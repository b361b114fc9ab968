// Learns from the first rows of a file how each column spells its numbers and dates.
import { range } from '../../support/arrays.js';
import { orderShownBy } from '../fields/date-text.js';
import type { CellStyle } from '../fields/field.js';
import { type DecimalMark, markShownBy, plainNumber } from '../fields/number-text.js';

/** The share of values that must be numbers for a column to be numeric. The rest may be remarks. */
const NUMERIC_SHARE = 0.5;

/** Returns the answer on which all the defined answers agree, or undefined if there is no such answer. */
function unanimous<T>(answers: (T | undefined)[]): T | undefined {
  const given = new Set(answers.filter((answer) => answer !== undefined));
  return given.size === 1 ? [...given][0] : undefined;
}

export function stylesOf(rows: readonly string[][], width: number, delimiter: string): CellStyle[] {
  const columns = range(width).map((column) => {
    const cells = [...new Set(rows.map((row) => row[column].trim()))].filter((cell) => cell !== '');
    const numbers = cells.filter((cell) => plainNumber(cell, 'unknown') !== undefined);
    const numeric = numbers.length >= NUMERIC_SHARE * cells.length;
    const marks = numeric ? numbers.map(markShownBy).filter((mark) => mark !== undefined) : [];
    const dayFirst = numbers.length === cells.length ? undefined : unanimous(cells.map(orderShownBy));
    return { numeric, marks, dayFirst };
  });
  const borrowed = likelyMark(new Set(columns.flatMap(({ marks }) => marks)), delimiter);
  return columns.map(({ numeric, marks, dayFirst }) => ({
    numeric,
    decimal: marks.length === 0 ? borrowed : (unanimous(marks) ?? 'unknown'),
    dayFirst,
  }));
}

/**
 * Guesses the decimal mark of a column that proves none, from the marks that other columns show. Those columns may hold
 * lists or versions, so the delimiter must support the guess.
 */
function likelyMark(shown: Set<'.' | ','>, delimiter: string): DecimalMark {
  if (shown.has(',')) return shown.size === 1 && delimiter !== ',' ? 'likely-comma' : 'unknown';
  if (shown.has('.')) return delimiter === ',' ? '.' : 'likely-point';
  return delimiter === ';' ? 'unknown' : 'likely-point';
}
