// A message may start with a frame that names its schema. A framing finds the payload behind it, and its encoding.
import { type Rejection, undecodable } from '../fields/rejection.js';
import type { Encoding } from './encoding.js';
import { FRAME_BYTES, type SchemaId, schemaIdOf } from './schema-registry.js';

export interface Framing {
  /** The encoding of all the messages, if they have the same. */
  readonly encoding?: Encoding;
  /** Where the payload of the message that was opened last starts. */
  readonly start: number;
  /**
   * Fetches the schemas of some messages. A registry outage throws, and rejects no record. Ids that the registry lacks
   * are added to `unknownSchemas`, and ids already in that set are not requested.
   */
  fetchSchemas?(ids: Iterable<SchemaId>, unknownSchemas: Set<SchemaId>): Promise<void>;
  /** `header` is the message's header that names its schema, if it has one. */
  open(bytes: Buffer, start: number, end: number, header?: Buffer): Encoding | Rejection;
}

export class Unframed implements Framing {
  start = 0;

  constructor(readonly encoding: Encoding) {}

  open(_bytes: Buffer, start: number): Encoding | Rejection {
    this.start = start;
    return this.encoding;
  }
}

const JSON_STARTS = new Set(Buffer.from('{[" \t\r\n'));

const NOT_JSON = undecodable(
  "not JSON, but a binary message in Confluent's wire format; set source.format to avro or protobuf",
);

/** Steps over the frame of Confluent's JSON Schema serializer. JSON names its own fields, so no registry is needed. */
export class FramedJson implements Framing {
  start = 0;

  constructor(readonly encoding: Encoding) {}

  open(bytes: Buffer, start: number, end: number): Encoding | Rejection {
    const isFramed = bytes[start] === 0 && schemaIdOf(bytes, start, end) !== undefined;
    this.start = isFramed ? start + FRAME_BYTES : start;
    return isFramed && !JSON_STARTS.has(bytes[this.start]) ? NOT_JSON : this.encoding;
  }
}
