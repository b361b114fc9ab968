// Reads the formats that are text: CSV, JSON, lines and GPX.
import { asUtf8, openRaw } from '../files/byte-source.js';
import { detectLayout, showsLayout } from '../files/detect-layout.js';
import { GUESSED_ENCODING } from '../files/encodings.js';
import { unpackedName } from '../files/file-names.js';
import { readGpx } from '../files/gpx.js';
import { splitMessages } from '../files/json-messages.js';
import { JsonSplitter } from '../files/json-splitter.js';
import type { Layout } from '../files/layout.js';
import { firstLongList } from '../files/long-list.js';
import { type Bytes, peek, withoutFirst } from '../files/peek.js';
import { type Source, spooled } from '../files/source.js';
import { splitRecords } from '../files/splitter.js';
import { declaredEncoding, isXml } from '../files/xml.js';
import { DECLARED_CRS, pathBelow } from '../records/encoding.js';
import { MAX_RECORD_BYTES } from '../records/limits.js';
import type { RecordColumns } from '../records/record-columns.js';
import { streamOf } from '../storage/storage.js';
import { CHUNK_BYTES } from '../storage/storage-types.js';
import { byCrs, crsMemberIn, declaredCrs, TAIL_BYTES, trailingCrsMember } from './collection-crs.js';
import type { Piece, Reading } from './reading.js';

/** The UTF-8 text of a source, from where its records start. */
interface Text {
  bytes: Bytes;
  /** Opens the same text again, if that is possible. */
  reopen?: () => Bytes;
  /** Opens a stretch that ends as the text does, if that is quicker than `reopen`. */
  openTail?: () => Bytes;
}

type Warn = (message: string) => void;

/** `unpacked` is the source's bytes after decompression, and `start` the first of them. A compressed source has no path. */
export async function* readText(
  source: Source,
  start: Buffer,
  unpacked: Bytes,
  { hints, logger, signal }: Reading,
): AsyncGenerator<Piece> {
  const { name, path, size } = source;
  const warn: Warn = (message) => logger.warn(`${name}: ${message}`);
  const onGuess = (): void =>
    logger.warn(
      `${name} is not UTF-8, and is read as ${GUESSED_ENCODING}; source.encoding, or --encoding for publish, names another`,
    );
  const encoding = hints.encoding ?? (hints.asLines ? undefined : declaredEncoding(start));
  const [head, all] = await peek(asUtf8(unpacked, { encoding, onGuess }), showsLayout);
  if (!hints.asLines && isXml(unpackedName(name), head)) {
    for await (const records of readGpx(all)) yield { records };
    return;
  }

  const layout = detectLayout(name, head, hints);
  const { csv, splitter, note } = layout;
  if (note) warn(note);
  const text: Text = { bytes: withoutFirst(layout.start, all) };
  if (source.rereadable) text.reopen = () => withoutFirst(layout.start, asUtf8(source.open(), { encoding }));
  if (path !== undefined && size > 0 && start.subarray(0, 16).equals(head.subarray(0, 16)))
    text.openTail = () => streamOf(path, { start: Math.max(0, size - TAIL_BYTES), signal });

  // Looking for a collection's system may take a second pass, which a layer with an x and a y is spared.
  const readsCrs = hints.fields?.includes(DECLARED_CRS) ?? true;
  let chunks: AsyncIterable<RecordColumns>;
  if (csv || hints.asLines) chunks = splitRecords(text.bytes, splitter);
  else if (hints.each !== undefined) chunks = messagesOf(text, layout, hints.each, hints.fields ?? [], warn);
  else if (splitter instanceof JsonSplitter && splitter.container === 'features' && readsCrs)
    chunks = featuresOf(text, splitter, crsMemberIn(`${head.toString('utf8', 0, layout.start)}]}`), warn);
  else chunks = splitRecords(text.bytes, splitter, adviseEach);
  for await (const records of chunks) yield { csv, records };
}

function adviseEach(document: Buffer): string | undefined {
  const path = firstLongList(document.subarray(0, 4 * CHUNK_BYTES));
  return path && `if the items of its list are the records, set source.each to ${JSON.stringify(path)}`;
}

/** Calls `read` with text that can be opened again, which for a pipe takes a temporary copy. */
function twice<T>(text: Text, read: (text: Required<Text>) => AsyncIterable<T>): AsyncIterable<T> {
  const { bytes, reopen, openTail } = text;
  if (reopen) return read({ bytes, reopen, openTail: openTail ?? reopen });
  return spooled(bytes, (path) => twice({ bytes: openRaw(path), reopen: () => openRaw(path) }, read));
}

/** Splits a GeoJSON collection. `leading` is its `crs` member, if that comes before the features. */
function featuresOf(
  text: Text,
  splitter: JsonSplitter,
  leading: unknown,
  warn: Warn,
): AsyncIterable<RecordColumns> {
  async function* split(bytes: Bytes, openTail?: () => Bytes): AsyncGenerator<RecordColumns> {
    const member = openTail ? await trailingCrsMember(openTail()) : leading;
    const crs = declaredCrs(member, warn);
    for await (const records of splitRecords(bytes, splitter)) yield Object.assign(records, { crs });
    const trailing = crsMemberIn(splitter.outside);
    if (trailing !== undefined && declaredCrs(trailing, () => undefined) !== crs)
      throw new Error('a crs after the features was found too late; give one crs, before the features');
  }
  return leading === undefined
    ? twice(text, ({ bytes, openTail }) => split(bytes, openTail))
    : split(text.bytes);
}

function messagesOf(
  text: Text,
  { splitter }: Layout,
  each: string,
  fields: readonly string[],
  warn: Warn,
): AsyncIterable<RecordColumns> {
  const isCollection = pathBelow(each, 'features') !== undefined;
  const named = fields.flatMap((field) => pathBelow(field, '$message') ?? []);
  const isLines = !(splitter instanceof JsonSplitter);
  const outside = isCollection && (text.reopen ?? !isLines) ? [...named, 'crs'] : named;
  // A damaged line that is read whole costs only itself, so a line is cut only if it has to be.
  const longBytes = isLines ? MAX_RECORD_BYTES - 2 * CHUNK_BYTES : CHUNK_BYTES;
  async function* split({ bytes, reopen }: Text): AsyncGenerator<RecordColumns> {
    for await (const records of splitMessages(bytes, splitter, { each, outside, longBytes, reopen }))
      yield* isCollection ? byCrs(records, warn) : [records];
  }
  return outside.length > 0 && !isLines ? twice(text, split) : split(text);
}
