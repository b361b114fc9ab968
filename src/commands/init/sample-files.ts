import type { LayoutHints } from '../../formats/files/layout.js';
import { type FileChunk, type InputFile, listFiles } from '../../formats/files/record-files.js';
import { longListOf, readFiles } from '../../formats/inputs/read-files.js';
import { Unframed } from '../../formats/records/framing.js';
import { jsonEncoding } from '../../formats/records/json-encoding.js';
import { MAX_RECORD_BYTES } from '../../formats/records/limits.js';
import { NEWEST } from '../../formats/records/reading-rules.js';
import { range } from '../../support/arrays.js';
import { messageOf, TiletideError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { type KnownFormat, type Messages, PROTO_ADVICE, SAMPLED_BYTES } from './messages.js';
import { SAMPLED_RECORDS } from './sample.js';

const PROTOBUF_NAME = /\.(pb|binpb|protobuf)(\.gz|\.zst)?$/i;

async function firstChunks(files: InputFile[], hints: LayoutHints, logger: Logger): Promise<FileChunk[]> {
  const chunks: FileChunk[] = [];
  let records = 0;
  let bytes = 0;
  for await (const chunk of readFiles(files, hints, logger)) {
    if (chunk.records.length === 0) continue;
    chunks.push(chunk);
    records += chunk.records.length;
    bytes += chunk.records.bytes.length;
    if (records >= SAMPLED_RECORDS || bytes >= SAMPLED_BYTES) break;
  }
  return chunks;
}

function holdsTooLarge({ records }: FileChunk): boolean {
  return range(records.length).some((at) => records.ends[at] - records.starts[at] > MAX_RECORD_BYTES);
}

export async function sampleFiles(
  paths: readonly string[],
  { columns, protobuf }: KnownFormat,
  logger: Logger,
): Promise<Messages> {
  const hints = { columns, asMessages: protobuf !== undefined };
  const files = await listFiles(paths, logger, hints);
  const source = { columns: columns && [...columns] };
  const framing = protobuf ?? new Unframed(jsonEncoding(NEWEST));
  if (!protobuf && PROTOBUF_NAME.test(files[0].name))
    throw new TiletideError(`${files[0].name}: this is named like a binary file; ${PROTO_ADVICE}`);

  /** Reads the items of a document that is too large to be one record, if a list is what makes it so. */
  async function byLongList(): Promise<Messages | undefined> {
    const each = await longListOf(files[0]);
    if (each === undefined) return undefined;
    return { chunks: await firstChunks(files, { each }, logger), source: { ...source, each }, framing };
  }

  let chunks: FileChunk[];
  try {
    chunks = await firstChunks(files, hints, logger);
  } catch (error) {
    const message = messageOf(error);
    if (message.includes('not a text file')) throw new TiletideError(`${message}; ${PROTO_ADVICE}`);
    const items = message.includes('source.each') ? await byLongList() : undefined;
    if (!items) throw error;
    return items;
  }
  return (chunks.some(holdsTooLarge) ? await byLongList() : undefined) ?? { chunks, source, framing };
}
