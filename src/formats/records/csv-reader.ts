import type { CellStyle } from '../fields/field.js';
import type { Rejection } from '../fields/rejection.js';
import { cellsOf, columnOfField, type CsvDialect, NO_COLUMN } from './csv.js';
import { scanDecimal } from './decimal.js';
import { type FieldReader, unlessGarbled } from './field-reader.js';
import { isSoundText, MISSING, NUMERAL, type RawColumn, TEXT } from './raw-column.js';

const QUOTE = 0x22;
const UNUSED = -1;
const FAILED = -1;

export class CsvReader implements FieldReader {
  readonly styles?: readonly CellStyle[];
  private readonly columnOfField: number[];
  private readonly fieldOfColumn: Int32Array;
  /** The fields that have no column. */
  private readonly absent: number[];
  private readonly delimiter: number;
  /**
   * Whether the fast path is usable. It is not if two fields share a column, or if the delimiter could be mistaken for
   * a quote or a part of a number.
   */
  private readonly canScan: boolean;
  /** The buffer that was last searched for a NUL, and whether it has one. */
  private searched?: Buffer;
  private hasNul = false;

  constructor(
    fields: readonly string[],
    private readonly dialect: CsvDialect,
  ) {
    this.columnOfField = fields.map((field) => columnOfField(field, dialect.columns));
    this.fieldOfColumn = Int32Array.from(dialect.columns, (_, column) => this.columnOfField.indexOf(column));
    this.styles = dialect.styles && this.columnOfField.map((column) => dialect.styles?.[column] ?? {});
    this.delimiter = dialect.delimiter.charCodeAt(0);
    const present = this.columnOfField.filter((column) => column !== NO_COLUMN);
    this.absent = fields.flatMap((_, field) => (this.columnOfField[field] === NO_COLUMN ? [field] : []));
    this.canScan = new Set(present).size === present.length && !/[\d."-]/.test(dialect.delimiter);
  }

  values(bytes: Buffer, start: number, end: number): unknown[] | Rejection {
    const cells = cellsOf(bytes.toString('utf8', start, end), this.dialect);
    if (!Array.isArray(cells)) return cells;
    return unlessGarbled(
      this.columnOfField.map((column) => cells[column]),
      bytes,
      start,
      end,
    );
  }

  scan(bytes: Buffer, start: number, end: number, columns: readonly RawColumn[], row: number): boolean {
    if (!this.canScan || (this.dialect.rejectsNul && this.holdsNul(bytes, start, end))) return false;
    const { fieldOfColumn, delimiter } = this;
    for (const field of this.absent) columns[field].kinds[row] = MISSING;
    let at = start;
    for (let column = 0; ; column++, at++) {
      const field = fieldOfColumn[column];
      at =
        field === UNUSED ? this.skipCell(bytes, at, end) : this.scanCell(bytes, at, end, columns[field], row);
      if (column === fieldOfColumn.length - 1) return at === end;
      if (at === FAILED || at === end || bytes[at] !== delimiter) return false;
    }
  }

  /** Searches each buffer once, so that its rows are searched only if it has a NUL. */
  private holdsNul(bytes: Buffer, start: number, end: number): boolean {
    if (bytes !== this.searched) {
      this.searched = bytes;
      this.hasNul = bytes.includes(0);
    }
    return this.hasNul && bytes.subarray(start, end).includes(0);
  }

  private skipCell(bytes: Buffer, start: number, end: number): number {
    if (start < end && bytes[start] === QUOTE) return skipQuoted(bytes, start, end);
    let at = start;
    while (at < end && bytes[at] !== this.delimiter) at++;
    return at;
  }

  private scanCell(bytes: Buffer, start: number, end: number, column: RawColumn, row: number): number {
    const afterNumber = scanDecimal(bytes, start, end, column.numbers, row);
    if (afterNumber === end || (afterNumber !== FAILED && bytes[afterNumber] === this.delimiter)) {
      column.setBytes(row, NUMERAL, start, afterNumber);
      return afterNumber;
    }
    const after = this.skipCell(bytes, start, end);
    if (after === FAILED || !isSoundText(bytes, start, after)) return FAILED;
    if (after === start || bytes[start] !== QUOTE) column.setBytes(row, TEXT, start, after);
    else if (bytes.indexOf(QUOTE, start + 1) === after - 1) column.setBytes(row, TEXT, start + 1, after - 1);
    else column.setValue(row, bytes.toString('utf8', start + 1, after - 1).replaceAll('""', '"'));
    return after;
  }
}

/** Returns the position after a quoted cell, or -1 if the cell is not closed before `end`. */
export function skipQuoted(bytes: Buffer, opening: number, end: number): number {
  for (let at = opening + 1; at < end; at++) {
    if (bytes[at] === QUOTE && (++at === end || bytes[at] !== QUOTE)) return at;
  }
  return -1;
}
