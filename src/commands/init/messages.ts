// The messages that were read from files or a topic. A draft is made from them, and then tried on them.
import type { FileChunk } from '../../formats/files/record-files.js';
import type { Framing } from '../../formats/records/framing.js';
import type { RecordFormat } from '../../model/layer/definition.js';

/** Reading stops at about this size, however few the messages are. */
export const SAMPLED_BYTES = 32 * 2 ** 20;

export const PROTO_ADVICE = 'if it is Protobuf, name its schema with --proto FILE and --message NAME';

/** The `source` keys that a layer needs in order to read the messages. */
export interface SourceKeys {
  topic?: string;
  format?: RecordFormat;
  columns?: string[];
  delimiter?: string;
  proto?: string;
  message?: string;
  each?: string;
}

export interface Messages {
  chunks: FileChunk[];
  source: SourceKeys;
  /** How the messages are opened, except in a chunk of CSV. */
  framing: Framing;
}

/** What the user has said about the messages. */
export interface KnownFormat {
  columns?: readonly string[];
  /** The framing of bare Protobuf. */
  protobuf?: Framing;
}
