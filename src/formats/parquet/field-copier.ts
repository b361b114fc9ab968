import {
  epochKindOf,
  isSoundText,
  MISSING,
  NUMBER,
  type RawColumn,
  SPELT_NUMBER,
  TEXT,
  VALUE,
} from '../records/raw-column.js';
import { type Assembler, assemblerOf } from './assembly.js';
import type { Column, Columns, Leaf, ValueType } from './nodes.js';
import { pick, PLAIN_VALUES } from './plain-values.js';
import { decimalAt, floatAt, timeAt } from './scalars.js';
import type { Selection } from './selection.js';
import { cursorOver } from './thrift.js';

/** Copies one field from a table to a batch. Numbers, times and text outside lists are copied without an object. */
export class FieldCopier {
  private readonly assemble?: Assembler<unknown>;
  private readonly keys: readonly string[];
  private readonly flat?: { leaf: Leaf; column: Column; kind: number };
  /** All the rows are decoded on first use, since a loop over one column is the fastest. */
  private numbers?: Float64Array;

  /** Without a selection, the field is always missing. */
  constructor(selection: Selection | undefined, columns: Columns) {
    const node = selection?.node;
    this.keys = selection?.keys ?? [];
    this.assemble = node && assemblerOf(node, columns, PLAIN_VALUES);
    if (node?.kind === 'leaf' && kindOf(node.type) !== VALUE)
      this.flat = { leaf: node, column: columns[node.column], kind: kindOf(node.type) };
  }

  copy(bytes: Buffer, index: number, target: RawColumn, row: number): void {
    const { flat } = this;
    if (!flat) {
      this.copyValue(bytes, index, target, row);
      return;
    }
    const { leaf, column, kind } = flat;
    const { definitions, offsets, digits } = column;
    if (definitions[index] < leaf.defined) target.kinds[row] = MISSING;
    else if (kind !== TEXT) {
      this.numbers ??= numbersOf(bytes, leaf, offsets);
      target.setNumber(row, this.numbers[index], kind);
      if (digits && digits[index + 1] > digits[index])
        target.setBytes(row, SPELT_NUMBER, digits[index], digits[index + 1]);
    } else if (isSoundText(bytes, offsets[index], offsets[index + 1]))
      target.setBytes(row, TEXT, offsets[index], offsets[index + 1]);
    else this.copyValue(bytes, index, target, row);
  }

  private copyValue(bytes: Buffer, index: number, target: RawColumn, row: number): void {
    const value = pick(this.assemble?.(bytes, index), this.keys);
    if (value === undefined) target.kinds[row] = MISSING;
    else if (typeof value === 'number') target.setNumber(row, value);
    else target.setValue(row, value);
  }
}

function kindOf(type: ValueType): number {
  if (type.is === 'time') return epochKindOf(type.unit);
  if (type.is === 'float' || type.is === 'decimal') return NUMBER;
  return type.is === 'text' ? TEXT : VALUE;
}

function numbersOf(bytes: Buffer, { type, width }: Leaf, offsets: Int32Array): Float64Array {
  const numbers = new Float64Array(offsets.length - 1);
  const { view } = cursorOver(bytes);
  const decimal = type.is === 'decimal' ? type : undefined;
  const isTime = type.is === 'time';
  for (let index = 0; index < numbers.length; index++) {
    const start = offsets[index];
    const end = offsets[index + 1];
    if (start === end) numbers[index] = NaN;
    else if (decimal) numbers[index] = decimalAt(bytes, start, end, decimal.layout, decimal.scale);
    else if (isTime) numbers[index] = timeAt(bytes, start, end);
    else if (width === 8) numbers[index] = view.getFloat64(start, true);
    else numbers[index] = floatAt(bytes, start, end);
  }
  return numbers;
}
