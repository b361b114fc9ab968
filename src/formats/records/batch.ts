import { range } from '../../support/arrays.js';
import type { Outcome } from '../fields/rejection.js';
import { BATCH_ROWS, RawColumn } from './raw-column.js';
import { RecordColumns } from './record-columns.js';
import type { RecordSource } from './record-source.js';

/**
 * Consecutive records, held in columns. Each stage works on the selected rows, and drops the rows that go no further.
 */
export class Batch {
  readonly columns: RawColumn[];
  /** Why each row was dropped, or undefined while it has not been. */
  readonly outcomes = new Array<Outcome>(BATCH_ROWS).fill(undefined);
  /** The selected rows, in order. Only the first `selected` entries are valid. */
  readonly rows = new Int32Array(BATCH_ROWS);
  selected = 0;
  length = 0;
  /** A counter that rises each time records are read into the batch. */
  serial = 0;
  /** The source that the batch was last read from. */
  source!: RecordSource;
  records = new RecordColumns(Buffer.alloc(0));
  /** The index in `records` of row 0. */
  first = 0;
  private hasDropped = false;

  constructor(columnCount: number) {
    this.columns = range(columnCount).map(() => new RawColumn());
  }

  /** Reads `length` records into the columns, starting at index `first`, and selects those that can be decoded. */
  read(source: RecordSource, records: RecordColumns, first: number, length: number): void {
    this.source = source;
    this.records = records;
    this.first = first;
    this.length = this.selected = length;
    this.serial++;
    const { columns, outcomes, rows } = this;
    for (let row = 0; row < length; row++) {
      rows[row] = row;
      outcomes[row] = source.readInto(records, first + row, columns, row);
      if (outcomes[row] !== undefined) this.hasDropped = true;
    }
    this.narrow();
  }

  /** Marks a row as dropped. If a row is dropped twice, its first outcome is kept. */
  drop(row: number, outcome: NonNullable<Outcome>): void {
    this.outcomes[row] ??= outcome;
    this.hasDropped = true;
  }

  /** Takes the dropped rows out of the selection. */
  narrow(): void {
    if (!this.hasDropped) return;
    const { rows, outcomes, selected } = this;
    let kept = 0;
    for (let at = 0; at < selected; at++) if (outcomes[rows[at]] === undefined) rows[kept++] = rows[at];
    this.selected = kept;
    this.hasDropped = false;
  }

  /** Returns a record's timestamp in the log, or NaN if it has none. */
  loggedAt(row: number): number {
    const { times } = this.records;
    return times ? times[this.first + row] : NaN;
  }
}
