import { CorruptDataError } from '../../support/errors.js';
import { type Rejection, undecodable } from '../fields/rejection.js';
import type { Encoding } from '../records/encoding.js';
import type { FieldReader } from '../records/field-reader.js';
import { epochKindOf, isSoundText, MISSING, RawColumn, SPELT_NUMBER, TEXT } from '../records/raw-column.js';
import { assemblerOf } from './assembly.js';
import type { Column, Columns, Leaf, Struct } from './nodes.js';
import { pick, PLAIN_VALUES } from './plain-values.js';
import { decimalAt, floatAt, timeAt } from './scalars.js';
import { select, type Selection } from './selection.js';

/** Some rows of a Parquet file, as plain data that can be sent between threads. The values are in the records' bytes. */
export interface Table {
  schema: Struct;
  columns: Columns;
}

/** Writes one field of the table's row `index` to a row of a batch. */
type Copier = (bytes: Buffer, index: number, target: RawColumn, row: number) => void;

/** A record's start is the index of its row. A reader serves this table alone, and the fields it was read for. */
export function tableEncoding(table: Table): Encoding {
  return { reader: (fields) => new TableReader(table, fields) };
}

class TableReader implements FieldReader {
  private readonly copiers: Copier[];
  private scratch?: RawColumn[];

  constructor({ schema, columns }: Table, fields: readonly string[]) {
    this.copiers = fields.map((field) => copierOf(select(schema, field), columns));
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
      for (let slot = 0; slot < copiers.length; slot++) copiers[slot](bytes, index, columns[slot], row);
      return undefined;
    } catch (error) {
      if (error instanceof CorruptDataError) return undecodable(error.message);
      throw error;
    }
  }
}

function copierOf(selection: Selection | undefined, columns: Columns): Copier {
  if (!selection) return (_bytes, _index, target, row) => void (target.kinds[row] = MISSING);
  const { node, keys } = selection;
  const assemble = assemblerOf(node, columns, PLAIN_VALUES);
  const general: Copier = (bytes, index, target, row) => {
    const value = pick(assemble(bytes, index), keys);
    if (value === undefined) target.kinds[row] = MISSING;
    else if (typeof value === 'number') target.setNumber(row, value);
    else target.setValue(row, value);
  };
  return node.kind === 'leaf' && keys.length === 0
    ? leafCopier(node, columns[node.column], general)
    : general;
}

/** Copies numbers, times and text without making an object, and leaves the rest to `general`. */
function leafCopier(
  { type, defined }: Leaf,
  { definitions, offsets, digits }: Column,
  general: Copier,
): Copier {
  const epochKind = type.is === 'time' ? epochKindOf(type.unit) : MISSING;
  const decimal = type.is === 'decimal' ? type : undefined;
  const { is } = type;
  return (bytes, index, target, row) => {
    const start = offsets[index];
    const end = offsets[index + 1];
    if (definitions[index] < defined) target.kinds[row] = MISSING;
    else if (is === 'float') target.setNumber(row, floatAt(bytes, start, end));
    else if (is === 'time') target.setNumber(row, timeAt(bytes, start, end), epochKind);
    else if (is === 'text' && isSoundText(bytes, start, end)) target.setBytes(row, TEXT, start, end);
    else if (decimal) {
      target.setNumber(row, decimalAt(bytes, start, end, decimal.layout, decimal.scale));
      if (digits && digits[index + 1] > digits[index])
        target.setBytes(row, SPELT_NUMBER, digits[index], digits[index + 1]);
    } else general(bytes, index, target, row);
  };
}
