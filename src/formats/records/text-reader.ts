import { type Separator, separatorOf, splitOn } from '../fields/field.js';
import { type Rejection, undecodable } from '../fields/rejection.js';
import { columnOfField } from './csv.js';
import { type FieldReader, unlessGarbled } from './field-reader.js';

export interface TextDialect {
  /** The names of the columns. Without names, a column is identified by its number, from 0. */
  columns?: readonly string[];
  separator?: string;
  quote?: string;
}

/** Reads lines that a separator splits into any number of cells. */
export class TextReader implements FieldReader {
  private readonly columnOfField: number[];
  private readonly separator: Separator;

  constructor(
    fields: readonly string[],
    private readonly dialect: TextDialect,
  ) {
    const { columns, separator = '\t' } = dialect;
    this.columnOfField = fields.map((field) => (columns ? columnOfField(field, columns) : Number(field)));
    this.separator = separatorOf(separator);
  }

  values(bytes: Buffer, start: number, end: number): unknown[] | Rejection {
    const line = bytes.toString('utf8', start, end);
    const { quote } = this.dialect;
    const cells =
      quote && line.includes(quote) ? this.quotedCells(line, quote) : splitOn(line, this.separator);
    if (!cells) return undecodable('a quote is not closed');
    return unlessGarbled(
      this.columnOfField.map((column) => cells[column]),
      bytes,
      start,
      end,
    );
  }

  /**
   * Splits a line that has quotes, or returns undefined if a quote is not closed. Quotes cannot be escaped, so every
   * second stretch between them is quoted.
   */
  private quotedCells(line: string, quote: string): string[] | undefined {
    const stretches = line.split(quote);
    if (stretches.length % 2 === 0) return undefined;
    const cells = [''];
    stretches.forEach((stretch, index) => {
      const [first, ...rest] = index % 2 === 1 ? [stretch] : splitOn(stretch, this.separator);
      cells[cells.length - 1] += first;
      for (const cell of rest) cells.push(cell);
    });
    return cells;
  }
}
