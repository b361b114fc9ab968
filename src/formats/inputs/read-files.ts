// Chooses the reader of each file by its first bytes.
import { sum } from '../../support/arrays.js';
import { TiletideError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { ByteCursor } from '../files/byte-cursor.js';
import { asUtf8, fileError, openRaw, unpacked } from '../files/byte-source.js';
import type { LayoutHints } from '../files/layout.js';
import { firstLongList } from '../files/long-list.js';
import { type Bytes, peek } from '../files/peek.js';
import type { FileChunk, InputFile } from '../files/record-files.js';
import { refuseUnreadable, showsSignature, signatureOf } from '../files/signatures.js';
import { type Source, sourceAt, spooled } from '../files/source.js';
import { ZipArchive } from '../files/zip-archive.js';
import { MAX_RECORD_BYTES } from '../records/limits.js';
import { RecordColumns } from '../records/record-columns.js';
import { isRemote } from '../storage/storage.js';
import { CHUNK_BYTES } from '../storage/storage-types.js';
import type { Piece, Reading } from './reading.js';
import { readText } from './text-input.js';

/** The limit exists because an archive can be made to contain itself. */
const DEEPEST_ARCHIVE = 3;

type NamedPiece = Piece & { file: string; done: number };

/** Streams the records of files, a buffer at a time. */
export async function* readFiles(
  files: readonly InputFile[],
  hints: LayoutHints,
  logger: Logger,
  signal?: AbortSignal,
): AsyncGenerator<FileChunk> {
  const isSized = files.every(({ rereadable }) => rereadable) && files.some(({ size }) => size > 0);
  const sources = files.map(({ path, name, size, rereadable }) =>
    rereadable
      ? sourceAt(path, name, size, signal)
      : { name, size, rereadable, open: () => openRaw(path, signal) },
  );
  for await (const { done, ...chunk } of readSources(sources, { hints, logger, signal }, 0))
    yield { ...chunk, fraction: isSized ? done : undefined };
}

/**
 * Returns the path of the first long list in the first MiB of a JSON file, which may be compressed or zipped. It is `.`
 * if the document is that list, and undefined if there is none, or if the file is a pipe, which must not be consumed.
 */
export async function longListOf({ path, name, rereadable }: InputFile): Promise<string | undefined> {
  if (!rereadable) return undefined;
  let archive: ZipArchive | undefined;
  try {
    if (signatureOf(await headOf(openRaw(path))) === 'zip') archive = await ZipArchive.open(path, name);
    const raw = archive?.members({}, { warn: () => undefined })[0].open() ?? openRaw(path);
    return firstLongList(await headOf(asUtf8(raw)));
  } catch {
    // Reading the file's records will tell what is wrong with it.
    return undefined;
  } finally {
    archive?.close();
  }
}

async function headOf(bytes: Bytes): Promise<Buffer> {
  const cursor = new ByteCursor(bytes);
  await cursor.fill(CHUNK_BYTES);
  await cursor.close();
  return cursor.bytes;
}

/** `depth` is the number of archives around the sources. */
async function* readSources(sources: Source[], reading: Reading, depth: number): AsyncGenerator<NamedPiece> {
  const total = sum(sources.map(({ size }) => size)) || 1;
  let before = 0;
  for (const source of sources) {
    const { name, size } = source;
    const raw = source.open()[Symbol.asyncIterator]();
    let fetched = 0;
    async function* counted(): AsyncGenerator<Buffer> {
      for (let next = await raw.next(); !next.done; next = await raw.next()) {
        fetched += next.value.length;
        yield next.value;
      }
    }
    try {
      for await (const { file = name, done, ...piece } of readSource(source, counted(), reading, depth))
        yield { ...piece, file, done: (before + (done === undefined ? fetched : done * size)) / total };
    } catch (error) {
      reading.signal?.throwIfAborted();
      // The error of an archive's member has its whole name already.
      throw error instanceof TiletideError && error.message.startsWith(name) ? error : fileError(name, error);
    } finally {
      // This is not awaited, since a pipe may be in the middle of a read that never ends.
      raw.return?.().catch(() => undefined);
    }
    before += size;
  }
}

async function* readSource(
  source: Source,
  raw: Bytes,
  reading: Reading,
  depth: number,
): AsyncGenerator<Piece> {
  const [rawHead, packed] = await peek(raw, showsSignature);
  const [head, bytes] = await peek(unpacked(packed), showsSignature);
  const signature = signatureOf(head);
  const path = signatureOf(rawHead) === signature ? source.path : undefined;
  const withPath = (read: (path: string) => AsyncIterable<Piece>): AsyncIterable<Piece> =>
    path === undefined ? spooled(bytes, read) : read(path);

  refuseUnreadable(head);
  if (signature === 'zip') {
    const read = (onDisk: string): AsyncIterable<Piece> => readArchive(onDisk, source.name, reading, depth);
    yield* path !== undefined && isRemote(path) ? spooled(bytes, read) : withPath(read);
  } else if (reading.hints.asMessages) yield { records: await wholeMessage(bytes) };
  else if (signature && reading.hints.asLines)
    throw new Error(`this is not a text file, but a ${signature} file`);
  else if (signature === 'parquet') {
    const { readParquet } = await import('../parquet/parquet-file.js');
    yield* withPath((path) => readParquet(path, reading.hints, reading.signal));
  } else if (signature === 'shapefile') {
    const { readPointShapefile } = await import('../shapes/point-shapefile.js');
    for await (const records of readPointShapefile(source, bytes, reading.logger)) yield { records };
  } else yield* readText({ ...source, path }, head, bytes, reading);
}

async function* readArchive(
  path: string,
  name: string,
  reading: Reading,
  depth: number,
): AsyncGenerator<Piece> {
  if (depth >= DEEPEST_ARCHIVE) throw new Error(`zip archives lie over ${DEEPEST_ARCHIVE} deep`);
  const archive = await ZipArchive.open(path, name, reading.signal);
  try {
    yield* readSources(archive.members(reading.hints, reading.logger), reading, depth + 1);
  } finally {
    archive.close();
  }
}

async function wholeMessage(bytes: Bytes): Promise<RecordColumns> {
  const [message] = await peek(bytes, (seen) => seen.length > MAX_RECORD_BYTES);
  if (message.length > MAX_RECORD_BYTES)
    throw new Error(`the file is one message, and is over ${MAX_RECORD_BYTES / 2 ** 20} MiB`);
  const records = new RecordColumns(message, 1);
  records.push(0, message.length, 1);
  return records;
}
