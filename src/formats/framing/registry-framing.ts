// Messages in Confluent's wire format, each read by the schema that it was written with.
import { entryOf } from '../../support/arrays.js';
import { messageOf } from '../../support/errors.js';
import { type Rejection, undecodable } from '../fields/rejection.js';
import { protobufEncoding, readMessageIndexes } from '../protobuf/encoding.js';
import type { parseProto } from '../protobuf/schema.js';
import { AvroEncoding } from '../records/avro-encoding.js';
import type { Encoding } from '../records/encoding.js';
import type { Framing } from '../records/framing.js';
import { jsonEncoding } from '../records/json-encoding.js';
import type { ReadingRules } from '../records/reading-rules.js';
import {
  FRAME_BYTES,
  idBytesIn,
  type RegisteredSchema,
  SCHEMA_FORMATS,
  type SchemaFormat,
  type SchemaId,
  schemaIdIn,
  type SchemaRegistry,
} from '../records/schema-registry.js';
import { parseWriterSchema } from '../records/writer-schema.js';

/** A schema of Protobuf has several messages, and each record says which of them it is. */
type MessageEncodings = (indexes: number[]) => Encoding | undefined;

export class RegistryFraming implements Framing {
  start = 0;
  private readonly schemas = new Map<SchemaId, Encoding | MessageEncodings | Rejection>();

  /** Without a `format`, it reads messages of any. */
  constructor(
    private readonly registry: Pick<SchemaRegistry, 'schemaOf'>,
    private readonly rules: ReadingRules,
    private readonly format?: SchemaFormat,
  ) {}

  async fetchSchemas(ids: Iterable<SchemaId>, unknownSchemas: Set<SchemaId>): Promise<void> {
    for (const id of ids) {
      if (this.schemas.has(id) || unknownSchemas.has(id) || (typeof id === 'number' && id < 0)) continue;
      const schema = await this.registry.schemaOf(id, { ...this.rules, format: this.format });
      if (schema) this.schemas.set(id, await this.compile(id, schema));
      else unknownSchemas.add(id);
    }
  }

  open(bytes: Buffer, start: number, end: number, header?: Buffer): Encoding | Rejection {
    const id = schemaIdIn(bytes, start, end, header);
    if (id === undefined) return this.unframed();
    const schema = this.schemas.get(id);
    if (!schema) {
      const kind = this.format ? `${SCHEMA_FORMATS[this.format]} schema` : 'schema';
      return { reason: 'unknown-schema', detail: `the registry has no ${kind} with the id ${id}` };
    }
    this.start = header ? start : start + FRAME_BYTES;
    if (typeof schema !== 'function') return schema;
    const found = header
      ? readMessageIndexes(header, idBytesIn(header), header.length)
      : readMessageIndexes(bytes, this.start, end);
    if (found && !header) this.start = found.start;
    return (
      (found && schema(found.indexes)) ?? undecodable(`its message indexes name no message of schema ${id}`)
    );
  }

  private unframed(): Rejection {
    const advice = this.format === 'protobuf' ? '; for bare Protobuf, set source.proto' : '';
    return undecodable(
      `not ${SCHEMA_FORMATS[this.format ?? 'avro']} in Confluent's wire format, which starts with a zero byte and a schema id${advice}`,
    );
  }

  private async compile(
    id: SchemaId,
    schema: RegisteredSchema,
  ): Promise<Encoding | MessageEncodings | Rejection> {
    const { format = 'avro', text, references } = schema;
    if (this.format && format !== this.format)
      return {
        reason: 'unknown-schema',
        detail: `schema ${id} is ${SCHEMA_FORMATS[format]}, not ${SCHEMA_FORMATS[this.format]}; set source.format to ${format}`,
      };
    if (format === 'json') return jsonEncoding(this.rules);
    // A library that fails to load is no fault of the record's.
    const protobuf = format === 'protobuf' ? await import('../protobuf/schema.js') : undefined;
    try {
      if (protobuf) return messageEncodings(protobuf.parseProto(text, references));
      const texts = references.map((reference) => reference.text);
      return new AvroEncoding(parseWriterSchema(text, texts), `schema ${id}`, this.rules);
    } catch (error) {
      return undecodable(
        `schema ${id} is not ${SCHEMA_FORMATS[format]} that can be read: ${messageOf(error)}`,
      );
    }
  }
}

function messageEncodings(parsed: ReturnType<typeof parseProto>): MessageEncodings {
  const byName = new Map<string, Encoding>();
  const encodingAt = (indexes: number[]): Encoding | undefined => {
    const name = parsed.messageAt(indexes);
    return name === undefined
      ? undefined
      : entryOf(byName, name, () => protobufEncoding(parsed.schema, name));
  };
  const ofFirst = encodingAt([0]);
  return (indexes) => (indexes.length === 1 && indexes[0] === 0 ? ofFirst : encodingAt(indexes));
}
