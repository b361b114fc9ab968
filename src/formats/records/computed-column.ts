import { type Converter, converterOf } from '../fields/convert.js';
import type { Field, Scalar } from '../fields/field.js';
import type { Batch } from './batch.js';
import type { TypedColumn } from './field-column.js';
import { BATCH_ROWS } from './raw-column.js';

/**
 * A field that an expression makes from others. A row is evaluated only when it is asked for, since that may reject it,
 * and a record's outcome must not depend on its neighbours in the batch.
 */
export class ComputedColumn implements TypedColumn {
  private readonly numbers = new Float64Array(BATCH_ROWS);
  private readonly values = new Array<Scalar | undefined>(BATCH_ROWS).fill(undefined);
  /** The batch's serial number when each row was evaluated. */
  private readonly evaluated = new Float64Array(BATCH_ROWS).fill(-1);
  private readonly convert: Converter;
  private readonly keepsNumbers: boolean;

  constructor(
    name: string,
    field: Field,
    private readonly batch: Batch,
    private readonly evaluate: (row: number) => Scalar | undefined,
  ) {
    this.convert = converterOf(name, field);
    const isTimeInMillis = field.type === 'date' && field.format === undefined;
    this.keepsNumbers = !field.scale && (field.type === 'double' || isTimeInMillis);
  }

  readNumbers(): Float64Array {
    const { rows, selected } = this.batch;
    for (let at = 0; at < selected; at++) this.load(rows[at]);
    return this.numbers;
  }

  valueAt(row: number): Scalar | undefined {
    this.load(row);
    return this.values[row] ?? (Number.isNaN(this.numbers[row]) ? undefined : this.numbers[row]);
  }

  private load(row: number): void {
    const { batch } = this;
    if (this.evaluated[row] === batch.serial) return;
    this.evaluated[row] = batch.serial;
    const result = this.evaluate(row);
    const value = this.keepsNumbers && typeof result === 'number' ? result : this.convert(result);
    this.numbers[row] = typeof value === 'number' ? value : typeof value === 'boolean' ? Number(value) : NaN;
    this.values[row] = typeof value === 'string' || typeof value === 'boolean' ? value : undefined;
    if (typeof value === 'object') batch.drop(row, value);
  }
}
