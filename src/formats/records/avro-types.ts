import type avro from 'avsc';
import type { Finding } from '../../support/finding.js';
import type { ReadingRules } from './reading-rules.js';

/** A schema's text, and the texts of the schemas that it references. */
export interface RegisteredSchema {
  text: string;
  references: string[];
}

/** The operations of a schema registry that are needed to read and write records. */
export interface SchemaRegistry {
  /** Fetches a schema. Returns undefined if the registry answers that it has no Avro schema with this id. */
  schemaOf(
    id: number,
    rules?: Pick<ReadingRules, 'readsDeletedReferences'>,
  ): Promise<RegisteredSchema | undefined>;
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

export function encodeFramed(id: number, type: avro.Type, value: unknown): Buffer {
  const body = type.toBuffer(value);
  const framed = Buffer.allocUnsafe(FRAME_BYTES + body.length);
  framed[0] = 0;
  framed.writeInt32BE(id, 1);
  framed.set(body, FRAME_BYTES);
  return framed;
}
