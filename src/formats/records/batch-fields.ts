import { entryOf } from '../../support/arrays.js';
import {
  declaredField,
  type Field,
  type Fields,
  type Scalar,
  type ScalarType,
  scalarTypeOf,
} from '../fields/field.js';
import { missing } from '../fields/rejection.js';
import { Batch } from './batch.js';
import { FieldColumn } from './field-column.js';

const UNDECLARED: Record<ScalarType, Field> = {
  number: { type: 'double' },
  text: { type: 'string' },
  boolean: { type: 'boolean' },
};

/** Reads a layer's fields by name from the current batch. An invalid value drops its row only if it is read. */
export class BatchFields {
  /** The batch has one extra column, which holds the whole record that a module's parser returns. */
  readonly batch: Batch;
  private readonly typed = new Map<string, FieldColumn>();

  constructor(
    private readonly declared: Fields | undefined,
    private readonly columns: readonly string[],
    private readonly decimal: '.' | ',' | undefined,
  ) {
    this.batch = new Batch(columns.length + 1);
  }

  typeOf(name: string): ScalarType | undefined {
    const field = declaredField(this.declared, name);
    return field && scalarTypeOf(field);
  }

  /**
   * Makes a getter that returns undefined for a missing or invalid value. An undeclared name is read as the given type.
   */
  optional(name: string, type: ScalarType): (row: number) => Scalar | undefined {
    const column = this.columnOf(name, type);
    return (row) => column.valueAt(row);
  }

  /** Makes a function that returns the field's numbers, indexed by row, and drops the selected rows that lack one. */
  numbers(name: string): () => Float64Array {
    const { batch } = this;
    const column = this.columnOf(name, 'number');
    const check = this.required(name, 'number');
    return () => {
      const numbers = column.readNumbers();
      const { rows, selected } = batch;
      for (let at = 0; at < selected; at++) if (Number.isNaN(numbers[rows[at]])) check(rows[at]);
      batch.narrow();
      return numbers;
    };
  }

  /** Makes a getter that drops a row without a number, and returns NaN for it. A boolean counts as 1 or 0. */
  number(name: string): (row: number) => number {
    const read = this.required(name, 'number');
    // Adding zero turns -0 into 0, which is how it would be stored.
    return (row) => Number(read(row)) + 0;
  }

  text(name: string): (row: number) => string {
    const read = this.required(name, 'text');
    return (row) => String(read(row));
  }

  private required(name: string, type: ScalarType): (row: number) => Scalar | undefined {
    const column = this.columnOf(name, type);
    return (row) => {
      const value = column.valueAt(row);
      if (value === undefined) this.batch.drop(row, missing(name));
      return value;
    };
  }

  private columnOf(name: string, type: ScalarType): FieldColumn {
    const field = declaredField(this.declared, name) ?? UNDECLARED[type];
    const column = this.columns.indexOf(field.from ?? name);
    const create = (): FieldColumn => new FieldColumn(name, field, this.batch, column, this.decimal);
    return entryOf(this.typed, `${field.type} ${name}`, create);
  }
}
