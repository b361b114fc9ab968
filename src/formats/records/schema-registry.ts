import type avro from 'avsc';
import type { Finding } from '../../support/finding.js';
import type { ReadingRules } from './reading-rules.js';

/** The formats that have schemas, with their names in messages. */
export const SCHEMA_FORMATS = { avro: 'Avro', protobuf: 'Protobuf', json: 'JSON Schema' };

export type SchemaFormat = keyof typeof SCHEMA_FORMATS;

/** A schema's number, or its GUID. */
export type SchemaId = number | string;

/** A schema's text, and the schemas that it references. */
export interface RegisteredSchema {
  /** The default is Avro. */
  format?: SchemaFormat;
  text: string;
  references: { name: string; text: string }[];
}

export interface SchemaRequest extends Pick<ReadingRules, 'readsDeletedReferences'> {
  /** The references of a schema in any other format are not fetched. */
  format?: SchemaFormat;
}

/** The operations of a schema registry that are needed to read and write records. */
export interface SchemaRegistry {
  /** Fetches a schema. Returns undefined if the registry answers that it has none with this id. */
  schemaOf(id: SchemaId, request?: SchemaRequest): Promise<RegisteredSchema | undefined>;
  /** Checks that the server answers as a schema registry, and accepts this account. */
  examine(): Promise<Finding[]>;
  register(subject: string, schema: object): Promise<number>;
}

/** Confluent's wire format starts with a zero byte and the schema's id. */
export const FRAME_BYTES = 5;

export function schemaIdOf(bytes: Buffer, start: number, end: number): number | undefined {
  if (end - start < FRAME_BYTES || bytes[start] !== 0) return undefined;
  return (bytes[start + 1] << 24) | (bytes[start + 2] << 16) | (bytes[start + 3] << 8) | bytes[start + 4];
}

/** Confluent's serializers may name the schema in these headers, in place of a frame. */
export const VALUE_SCHEMA_HEADER = Buffer.from('__value_schema_id');
export const KEY_SCHEMA_HEADER = Buffer.from('__key_schema_id');

/** Such a header is a frame, or a byte of 1 and a GUID. */
const GUID_FRAME_BYTES = 17;

/** Gives the length of the id in a header, after which Protobuf's message indexes follow. */
export function idBytesIn(header: Buffer): number {
  return header[0] === 1 ? GUID_FRAME_BYTES : FRAME_BYTES;
}

/** Finds the id in a message's header if it has one, and in its frame otherwise. */
export function schemaIdIn(bytes: Buffer, start: number, end: number, header?: Buffer): SchemaId | undefined {
  if (!header) return schemaIdOf(bytes, start, end);
  if (header[0] !== 1 || header.length < GUID_FRAME_BYTES) return schemaIdOf(header, 0, header.length);
  return header.toString('hex', 1, GUID_FRAME_BYTES).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

export function encodeFramed(id: number, type: avro.Type, value: unknown): Buffer {
  const body = type.toBuffer(value);
  const framed = Buffer.allocUnsafe(FRAME_BYTES + body.length);
  framed[0] = 0;
  framed.writeInt32BE(id, 1);
  framed.set(body, FRAME_BYTES);
  return framed;
}
