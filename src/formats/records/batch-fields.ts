import { entryOf } from '../../support/arrays.js';
import { compileValue, type Scope } from '../expression/condition.js';
import { parseExpression } from '../expression/syntax.js';
import {
  declaredField,
  type Field,
  type Fields,
  type Scalar,
  type ScalarType,
  scalarTypeOf,
} from '../fields/field.js';
import { SpeltNumber, Unreadable } from '../fields/raw-values.js';
import { missing } from '../fields/rejection.js';
import { Batch } from './batch.js';
import { ComputedColumn } from './computed-column.js';
import { FieldColumn, type TypedColumn } from './field-column.js';
import type { RawColumn } from './raw-column.js';

const UNDECLARED: Record<ScalarType, Field> = {
  number: { type: 'double' },
  text: { type: 'string' },
  boolean: { type: 'boolean' },
};

/** Reads a layer's fields by name from the current batch. An invalid value drops its row only if it is read. */
export class BatchFields implements Scope {
  /** The batch has one extra column, which holds the whole record that a module's parser returns. */
  readonly batch: Batch;
  private readonly typed = new Map<string, TypedColumn>();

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

  /** Makes a getter of a value in any form, such as an object. A declared field has its type. */
  untyped(name: string): (row: number) => unknown {
    const { batch } = this;
    const column = this.rawColumn(name);
    if (!column) return this.optional(name, 'text');
    return (row) => {
      const value = column.valueAt(row, batch.records.bytes);
      if (value instanceof Unreadable) batch.drop(row, value.rejection);
      return value instanceof SpeltNumber ? value.number : value;
    };
  }

  /** Gives the column that an undeclared field is read from. */
  rawColumn(name: string): RawColumn | undefined {
    return declaredField(this.declared, name) ? undefined : this.batch.columns[this.columns.indexOf(name)];
  }

  presence(name: string): (row: number) => boolean {
    const text = this.optional(name, 'text');
    const column = this.rawColumn(name);
    return (row) => !!column?.holdsObject(row) || text(row) !== undefined;
  }

  private required(name: string, type: ScalarType): (row: number) => Scalar | undefined {
    const column = this.columnOf(name, type);
    return (row) => {
      const value = column.valueAt(row);
      if (value === undefined) this.batch.drop(row, missing(name));
      return value;
    };
  }

  private columnOf(name: string, type: ScalarType): TypedColumn {
    const field = declaredField(this.declared, name);
    if (!field) return this.undeclared(name, type);
    return entryOf(this.typed, `declared ${name}`, () =>
      field.expr === undefined ? this.fromRecord(name, field) : this.computed(name, field, field.expr),
    );
  }

  private undeclared(name: string, type: ScalarType): TypedColumn {
    return entryOf(this.typed, `${type} ${name}`, () => this.fromRecord(name, UNDECLARED[type]));
  }

  private fromRecord(name: string, field: Field): TypedColumn {
    return new FieldColumn(name, field, this.batch, this.columns.indexOf(field.from ?? name), this.decimal);
  }

  private computed(own: string, field: Field, expr: string): TypedColumn {
    const scope: Scope = {
      typeOf: (name) => (name === own ? undefined : this.typeOf(name)),
      optional: (name, type) => {
        const column = name === own ? this.undeclared(name, type) : this.columnOf(name, type);
        return (row) => column.valueAt(row);
      },
    };
    const isOfText = field.type === 'date' || field.type === 'ipv4';
    const evaluate = compileValue(parseExpression(expr), scope, isOfText ? 'text' : scalarTypeOf(field));
    return new ComputedColumn(own, field, this.batch, evaluate);
  }
}
