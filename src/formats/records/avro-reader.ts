import { ByteReader } from '../../support/bytes.js';
import { CorruptDataError, messageOf } from '../../support/errors.js';
import { type Rejection, undecodable } from '../fields/rejection.js';
import { FRAME_BYTES, type RegisteredSchema, schemaIdOf } from './avro-types.js';
import { compileWalker, type Walker } from './avro-walker.js';
import type { FieldReader } from './field-reader.js';
import { MISSING, RawColumn } from './raw-column.js';
import type { RecordColumns } from './record-columns.js';
import { parseWriterSchema } from './writer-schema.js';

/** Reads Confluent-framed Avro, each record by the schema that it was written with. */
export class AvroReader implements FieldReader {
  /** The walker for each schema id, or the reason why records of that schema cannot be read. */
  private readonly walkers = new Map<number, Walker | Rejection>();
  private readonly reader = new ByteReader(Buffer.alloc(0));
  private readonly columns: RawColumn[];

  constructor(
    private readonly fields: readonly string[],
    private readonly schemaOf: (id: number) => Promise<RegisteredSchema | undefined>,
  ) {
    this.columns = fields.map(() => new RawColumn());
  }

  async prepare({ bytes, starts, ends, length }: RecordColumns, unknownSchemas: Set<number>): Promise<void> {
    const ids = new Set<number>();
    for (let index = 0, previous: number | undefined; index < length; index++) {
      const id = schemaIdOf(bytes, starts[index], ends[index]);
      if (id !== previous && id !== undefined && id >= 0 && !this.walkers.has(id)) ids.add(id);
      previous = id;
    }
    for (const id of ids) {
      if (unknownSchemas.has(id)) continue;
      const schema = await this.schemaOf(id);
      if (schema) this.walkers.set(id, this.compile(id, schema));
      else unknownSchemas.add(id);
    }
  }

  scan(bytes: Buffer, start: number, end: number, columns: readonly RawColumn[], row: number): boolean {
    return this.readInto(bytes, start, end, columns, row) === undefined;
  }

  values(bytes: Buffer, start: number, end: number): unknown[] | Rejection {
    const { columns } = this;
    return this.readInto(bytes, start, end, columns, 0) ?? columns.map((column) => column.valueAt(0, bytes));
  }

  private compile(id: number, { text, references }: RegisteredSchema): Walker | Rejection {
    try {
      return compileWalker(parseWriterSchema(text, references), this.fields);
    } catch (error) {
      return undecodable(`schema ${id} is not Avro that can be read: ${messageOf(error)}`);
    }
  }

  private readInto(
    bytes: Buffer,
    start: number,
    end: number,
    columns: readonly RawColumn[],
    row: number,
  ): Rejection | undefined {
    const id = schemaIdOf(bytes, start, end);
    if (id === undefined)
      return undecodable(
        "not Avro in Confluent's wire format, which starts with a zero byte and a schema id",
      );
    const walk = this.walkers.get(id);
    if (!walk)
      return { reason: 'unknown-schema', detail: `the registry has no Avro schema with the id ${id}` };
    if (typeof walk !== 'function') return walk;

    const { reader } = this;
    reader.bytes = bytes;
    reader.position = start + FRAME_BYTES;
    reader.end = end;
    for (let slot = 0; slot < this.fields.length; slot++) columns[slot].kinds[row] = MISSING;
    try {
      walk(reader, columns, row, 0);
    } catch (error) {
      if (error instanceof CorruptDataError) return undecodable(`not Avro of schema ${id}: ${error.message}`);
      throw error;
    }
    if (reader.remaining > 0)
      return undecodable(`not Avro of schema ${id}: ${reader.remaining} bytes are left over`);
    return undefined;
  }
}
