import { quote, UsageError } from '../../support/errors.js';
import { type CellStyle, isOuterField } from '../fields/field.js';
import { type Rejection, undecodable } from '../fields/rejection.js';

export interface CsvDialect {
  columns: readonly string[];
  /** One ASCII character. */
  delimiter: string;
  /** The style of each column, if the rows come from a file. */
  styles?: readonly CellStyle[];
  /** Whether a row with a NUL is rejected. In a file, a NUL is a sign of damage. */
  rejectsNul?: boolean;
}

/** Splits a row into cells by RFC 4180. Returns undefined if a quoted cell does not end where it should. */
export function splitCsvRow(row: string, delimiter: string): string[] | undefined {
  if (!row.includes('"')) return row.split(delimiter);
  const cells: string[] = [];
  for (let start = 0, end = 0; end < row.length; start = end + 1) {
    const close = row[start] === '"' ? closingQuote(row, start) : start;
    if (close < 0) return undefined;
    end = row.indexOf(delimiter, close);
    if (end < 0) end = row.length;
    if (close === start) cells.push(row.slice(start, end));
    else if (row.slice(close + 1, end).trim() !== '') return undefined;
    else cells.push(row.slice(start + 1, close).replaceAll('""', '"'));
  }
  return cells;
}

function closingQuote(row: string, opening: number): number {
  let at = row.indexOf('"', opening + 1);
  while (at >= 0 && row[at + 1] === '"') at = row.indexOf('"', at + 2);
  return at;
}

/** Splits a row into one cell for each column. A row of another length is rejected: its cells may have shifted. */
export function cellsOf(row: string, { columns, delimiter, rejectsNul }: CsvDialect): string[] | Rejection {
  if (rejectsNul && row.includes('\0')) return undecodable('the row holds a NUL character');
  const cells = splitCsvRow(row, delimiter);
  if (!cells) return undecodable('a quoted cell is not closed properly');
  if (cells.length !== columns.length)
    return undecodable(`the row has ${cells.length} cells, not ${columns.length}`);
  return cells;
}

export function joinCsvRow(cells: readonly string[]): string {
  return cells.map((cell) => (/[",\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell)).join(',');
}

/** The ways to normalise a column name for matching, from the strictest to the loosest. */
const SPELLINGS: ((name: string) => string)[] = [
  (name): string => name,
  (name): string => name.normalize().trim().toLowerCase(),
  (name): string =>
    name
      .normalize()
      .toLowerCase()
      .replace(/[\s_-]/g, ''),
];

/**
 * Lists the indexes of the columns that a name could mean: exact matches, or else those that differ only in case,
 * spaces, underscores or hyphens.
 */
export function columnsNamed(name: string, columns: readonly string[]): number[] {
  for (const spell of SPELLINGS) {
    const wanted = spell(name);
    const found = columns.flatMap((column, index) => (spell(column) === wanted ? [index] : []));
    if (found.length > 0) return found;
  }
  return [];
}

export const NO_COLUMN = -1;

/** Finds a layer's field. One such as `$key` need not be a column, since it may lie outside the record. */
export function columnOfField(name: string, columns: readonly string[]): number {
  return isOuterField(name) && columnsNamed(name, columns).length === 0
    ? NO_COLUMN
    : findColumn(name, columns);
}

export function findColumn(name: string, columns: readonly string[]): number {
  const found = columnsNamed(name, columns);
  if (found.length === 1) return found[0];
  const problem = found.length === 0 ? 'no column is' : `${found.length} columns are`;
  throw new UsageError(
    `${problem} named ${quote(name)}; the columns are ${columns.slice(0, 40).map(quote).join(', ')}`,
  );
}

/** Keeps a spreadsheet from taking users' text for a formula. */
export function spreadsheetSafe(text: string): string {
  return /^\s*[=+\-@]/.test(text) && !/^-\d+(\.\d+)?$/.test(text) ? `'${text}` : text;
}
