// Protobuf as an encoding. Nothing here loads protobufjs, which only parses schemas.
import { ByteReader } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';
import type { Encoding } from '../records/encoding.js';
import { MAX_NESTING } from '../records/limits.js';
import { itemFinderOf } from './item-finder.js';
import type { ProtoSchema } from './proto-schema.js';
import { ProtobufReader } from './reader.js';
import { type Field, rootFieldOf } from './types.js';

/** `message` is a full name. The records are bare messages, without Confluent's framing. */
export function protobufEncoding(schema: ProtoSchema, message: string): Encoding {
  return encodingOf(rootFieldOf(schema, message));
}

/**
 * Reads the indexes that follow the schema's id in Confluent's framing, and returns where the message starts after
 * them. Gives undefined if the bytes are no such list.
 */
export function readMessageIndexes(
  bytes: Buffer,
  start: number,
  end: number,
): { indexes: number[]; start: number } | undefined {
  const reader = new ByteReader(bytes, start, end);
  try {
    const count = reader.zigzag();
    if (count > MAX_NESTING) return undefined;
    const indexes = count === 0 ? [0] : reader.list(count, () => reader.zigzag());
    return indexes.some((index) => index < 0) ? undefined : { indexes, start: reader.position };
  } catch (error) {
    if (error instanceof CorruptDataError) return undefined;
    throw error;
  }
}

function encodingOf(root: Field): Encoding {
  return {
    reader: (fields) => new ProtobufReader(root, fields),
    itemFinder: (path) => itemFinderOf(root, path, encodingOf),
  };
}
