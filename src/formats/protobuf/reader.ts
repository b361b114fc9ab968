import type { Rejection } from '../fields/rejection.js';
import { WHOLE } from '../records/encoding.js';
import type { FieldReader } from '../records/field-reader.js';
import { MISSING, RawColumn } from '../records/raw-column.js';
import { type Output, outputOf } from './outputs.js';
import type { Field } from './types.js';
import { Place } from './walker.js';
import { rejectionOf } from './wire.js';

/** Reads records of one type, which have no framing around them. */
export class ProtobufReader implements FieldReader {
  private readonly place: Place;
  private readonly outputs: (Output | undefined)[];
  private columns?: RawColumn[];
  private exactReader?: ProtobufReader;

  constructor(
    private readonly root: Field,
    private readonly fields: readonly string[],
    isExact = false,
  ) {
    this.place = new Place(root, undefined);
    this.outputs = fields.map((field) => outputOf(this.place, field === WHOLE ? '' : field, isExact));
  }

  scan(bytes: Buffer, start: number, end: number, columns: readonly RawColumn[], row: number): boolean {
    return this.readInto(bytes, start, end, columns, row) === undefined;
  }

  values(bytes: Buffer, start: number, end: number): unknown[] | Rejection {
    const columns = (this.columns ??= this.fields.map(() => new RawColumn()));
    return this.readInto(bytes, start, end, columns, 0) ?? columns.map((column) => column.valueAt(0, bytes));
  }

  spellings(record: Buffer): unknown[] {
    this.exactReader ??= new ProtobufReader(this.root, this.fields, true);
    const values = this.exactReader.values(record, 0, record.length);
    return Array.isArray(values) ? values : [];
  }

  names(): string[] {
    return this.root.message?.fields.map(({ name }) => name) ?? [];
  }

  private readInto(
    bytes: Buffer,
    start: number,
    end: number,
    columns: readonly RawColumn[],
    row: number,
  ): Rejection | undefined {
    const { place, outputs } = this;
    try {
      place.clear();
      place.take(bytes, start, end);
      for (let slot = 0; slot < outputs.length; slot++) {
        columns[slot].kinds[row] = MISSING;
        outputs[slot]?.(bytes, columns[slot], row);
      }
      return undefined;
    } catch (error) {
      return rejectionOf(error, this.root);
    }
  }
}
