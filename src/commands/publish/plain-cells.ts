import { orderShownBy, readDate } from '../../formats/fields/date-text.js';
import type { CellStyle } from '../../formats/fields/field.js';
import { AMBIGUOUS, plainNumber } from '../../formats/fields/number-text.js';
import type { Rejection } from '../../formats/fields/rejection.js';
import type { CsvDialect } from '../../formats/records/csv.js';
import { quote } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';

/**
 * Rewrites cells that only the rest of their file makes clear, since a layer sees one message at a time. These are
 * numbers with other marks, and dates whose day may come first or second. It logs this once for each column.
 */
export class PlainCells {
  private readonly said = new Set<string>();

  constructor(
    private readonly logger: Logger,
    private readonly decimal: '.' | ',' | undefined,
  ) {}

  of(cells: string[], { columns, styles }: CsvDialect): string[] | Rejection {
    const plain = cells.map((cell, index) =>
      styles ? this.respell(cell, columns[index], styles[index]) : cell,
    );
    return plain.find((cell) => typeof cell !== 'string') ?? (plain as string[]);
  }

  private respell(cell: string, column: string, style: CellStyle): string | Rejection {
    const number = style.numeric ? plainNumber(cell, this.decimal ?? style.decimal) : undefined;
    // Even if it were sent as text, a layer would read 1.234 as a little over one.
    if (number === AMBIGUOUS) {
      const detail = `${column} is ${quote(cell)}, whose mark may set off decimals or thousands; pass --decimal , or --decimal .`;
      return { reason: 'ambiguous', detail };
    }
    if (number !== undefined) return number === cell.trim() ? number : this.change(column, cell, number);
    if (!/^\s*\d\d?[-/]/.test(cell)) return cell;
    const text = cell.trim();
    const { dayFirst } = style;
    if (readDate(text) !== AMBIGUOUS && orderShownBy(text) === undefined) return cell;
    const date = readDate(text, dayFirst);
    if (date === AMBIGUOUS) return this.doubt(column, cell);
    return date === undefined || dayFirst === undefined
      ? cell
      : this.change(column, cell, new Date(date).toISOString());
  }

  private change(column: string, cell: string, plain: string): string {
    if (this.isNews(`changed ${column}`))
      this.logger.info(`column ${quote(column)}: ${quote(cell)} is sent as ${plain}, and the rest likewise`);
    return plain;
  }

  private doubt(column: string, cell: string): string {
    if (this.isNews(`doubted ${column}`))
      this.logger.warn(
        `column ${quote(column)}: ${quote(cell)} is sent as text, since the day or the month may come first; give the layer's field a format`,
      );
    return cell;
  }

  private isNews(key: string): boolean {
    return this.said.size < this.said.add(key).size;
  }
}
