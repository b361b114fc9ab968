import { CorruptDataError } from '../../support/errors.js';
import { type Rejection, undecodable } from '../fields/rejection.js';
import type { Encoding } from '../records/encoding.js';
import type { FieldReader } from '../records/field-reader.js';
import { RawColumn } from '../records/raw-column.js';
import { FieldCopier } from './field-copier.js';
import type { Columns, Struct } from './nodes.js';
import { select } from './selection.js';

/** Some rows of a Parquet file, as plain data that can be sent between threads. The values are in the records' bytes. */
export interface Table {
  schema: Struct;
  columns: Columns;
}

/** A record's start is the index of its row. A reader serves this table alone, and the fields it was read for. */
export function tableEncoding(table: Table): Encoding {
  return { reader: (fields) => new TableReader(table, fields) };
}

class TableReader implements FieldReader {
  private readonly copiers: FieldCopier[];
  private scratch?: RawColumn[];

  constructor({ schema, columns }: Table, fields: readonly string[]) {
    this.copiers = fields.map((field) => new FieldCopier(select(schema, field), columns));
  }

  scan(bytes: Buffer, start: number, _end: number, columns: readonly RawColumn[], row: number): boolean {
    return this.readInto(bytes, start, columns, row) === undefined;
  }

  values(bytes: Buffer, start: number): unknown[] | Rejection {
    const columns = (this.scratch ??= this.copiers.map(() => new RawColumn()));
    return this.readInto(bytes, start, columns, 0) ?? columns.map((column) => column.valueAt(0, bytes));
  }

  private readInto(
    bytes: Buffer,
    index: number,
    columns: readonly RawColumn[],
    row: number,
  ): Rejection | undefined {
    const { copiers } = this;
    try {
      for (let slot = 0; slot < copiers.length; slot++) copiers[slot].copy(bytes, index, columns[slot], row);
      return undefined;
    } catch (error) {
      if (error instanceof CorruptDataError) return undecodable(error.message);
      throw error;
    }
  }
}
