import { ByteReader } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';
import { missing, type Rejection, undecodable } from '../fields/rejection.js';
import { compileListWalker } from './avro-lists.js';
import { compileWalker, type Walker } from './avro-walker.js';
import { type Encoding, type ItemFinder, notAList } from './encoding.js';
import type { FieldReader } from './field-reader.js';
import { MISSING, RawColumn } from './raw-column.js';
import type { ReadingRules } from './reading-rules.js';
import type { WriterSchema } from './writer-schema.js';

/** Reads Avro by the schema that it was written with. */
export class AvroEncoding implements Encoding {
  /** `label` names the schema in messages. */
  constructor(
    private readonly schema: WriterSchema,
    private readonly label: string,
    private readonly rules: ReadingRules,
  ) {}

  reader(fields: readonly string[]): FieldReader {
    return new AvroReader(compileWalker(this.schema, fields, this.rules), fields.length, this.label);
  }

  itemFinder(path: string): ItemFinder {
    const walk = compileListWalker(
      this.schema,
      path,
      (item) => new AvroEncoding(item, this.label, this.rules),
    );
    if (!walk) return () => notAList(path, `in ${this.label}`);
    return (bytes, start, end, add) => {
      const reader = new ByteReader(bytes, start, end);
      try {
        const hasList = walk(reader, add);
        return leftOver(reader, this.label) ?? (hasList ? bytes.subarray(start, end) : missing(path));
      } catch (error) {
        return damaged(error, this.label);
      }
    };
  }
}

class AvroReader implements FieldReader {
  private readonly reader = new ByteReader(Buffer.alloc(0));
  private columns?: RawColumn[];

  constructor(
    private readonly walk: Walker,
    private readonly fieldCount: number,
    private readonly label: string,
  ) {}

  scan(bytes: Buffer, start: number, end: number, columns: readonly RawColumn[], row: number): boolean {
    return this.readInto(bytes, start, end, columns, row) === undefined;
  }

  values(bytes: Buffer, start: number, end: number): unknown[] | Rejection {
    const columns = (this.columns ??= Array.from({ length: this.fieldCount }, () => new RawColumn()));
    return this.readInto(bytes, start, end, columns, 0) ?? columns.map((column) => column.valueAt(0, bytes));
  }

  private readInto(
    bytes: Buffer,
    start: number,
    end: number,
    columns: readonly RawColumn[],
    row: number,
  ): Rejection | undefined {
    const { reader } = this;
    reader.bytes = bytes;
    reader.position = start;
    reader.end = end;
    for (let slot = 0; slot < this.fieldCount; slot++) columns[slot].kinds[row] = MISSING;
    try {
      this.walk(reader, columns, row, 0);
    } catch (error) {
      return damaged(error, this.label);
    }
    return leftOver(reader, this.label);
  }
}

function damaged(error: unknown, label: string): Rejection {
  if (error instanceof CorruptDataError) return undecodable(`not Avro of ${label}: ${error.message}`);
  throw error;
}

function leftOver({ remaining }: ByteReader, label: string): Rejection | undefined {
  return remaining > 0 ? undecodable(`not Avro of ${label}: ${remaining} bytes are left over`) : undefined;
}
