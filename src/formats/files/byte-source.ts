// Reads a file or standard input as UTF-8 bytes, handling compression, byte-order marks and other encodings.
import { isUtf8 } from 'node:buffer';
import { addAbortSignal, pipeline, Readable } from 'node:stream';
import { getSystemErrorMap } from 'node:util';
import { createGunzip } from 'node:zlib';
import { messageOf, TiletideError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { streamZstd } from '../../support/zstd.js';
import { shownPath, streamOf } from '../storage/storage.js';
import { CHUNK_BYTES } from '../storage/storage-types.js';
import { fromUnmarked, GUESSED_ENCODING, transcoded } from './encodings.js';
import { type Bytes, peek, withoutFirst } from './peek.js';
import { signatureOf } from './signatures.js';

export const STANDARD_INPUT = '-';

/** A download may be compressed twice by mistake. The limit exists because a file can be made to contain itself. */
const MOST_COMPRESSIONS = 4;
const UTF8_MARK = 'efbbbf';

export interface Decoding {
  /** The encoding of text that has no byte-order mark. */
  encoding?: string;
  /** Is called when text with no mark and no given encoding is not UTF-8, so that its encoding is guessed. */
  onGuess?: () => void;
}

export function fileError(path: string, error: unknown): TiletideError {
  const { errno, syscall } = error as NodeJS.ErrnoException;
  const reason = (syscall && errno && getSystemErrorMap().get(errno)?.[1]) ?? messageOf(error);
  return new TiletideError(`${shownPath(path)}: ${reason}`, { cause: error });
}

/** Opens a file or standard input, without decompressing or decoding it. */
export function openRaw(path: string, signal?: AbortSignal): Bytes {
  if (path !== STANDARD_INPUT) return streamOf(path, { signal });
  return signal ? addAbortSignal(signal, process.stdin) : process.stdin;
}

/** Undoes gzip and zstd, and passes other bytes on as they are. */
export async function* unpacked(raw: Bytes, depth = 0): AsyncGenerator<Buffer, void> {
  const [head, bytes] = await peek(raw, (seen) => seen.length >= 4);
  const signature = signatureOf(head);
  if (signature !== 'gzip' && signature !== 'zstd') {
    yield* bytes;
    return;
  }
  if (depth === MOST_COMPRESSIONS)
    throw new Error(`it is ${signature === 'gzip' ? 'gzipped' : 'compressed'} more than ${depth} times over`);
  yield* unpacked(signature === 'gzip' ? gunzipped(bytes) : streamZstd(bytes, CHUNK_BYTES), depth + 1);
}

export async function* asUtf8(raw: Bytes, decoding: Decoding = {}): AsyncGenerator<Buffer> {
  const [head, bytes] = await peek(unpacked(raw), (seen) => seen.length >= 4);
  const start = head.toString('hex', 0, 4);
  if (signatureOf(head) === 'zip')
    throw new Error('this is a zip archive or a workbook; unpack it, or save it as CSV');
  else if (/^(fffe0000|0000feff)/.test(start)) throw new Error('this is UTF-32; save it as UTF-8');
  else if (/^(fffe|..00..00)/.test(start)) yield* transcoded(bytes, 'utf-16le');
  else if (/^(feff|00..00..)/.test(start)) yield* transcoded(bytes, 'utf-16be');
  else if (start.startsWith(UTF8_MARK)) yield* withoutFirst(3, bytes);
  else
    yield* decoding.encoding ? transcoded(bytes, decoding.encoding) : fromUnmarked(bytes, decoding.onGuess);
}

export async function readWholeText(path: string, maxBytes: number, logger?: Logger): Promise<string> {
  const onGuess = (): void =>
    logger?.warn(`${shownPath(path)} is not UTF-8, and is read as ${GUESSED_ENCODING}; save it as UTF-8`);
  try {
    const [text] = await peek(asUtf8(openRaw(path), { onGuess }), (seen) => seen.length > maxBytes);
    if (text.length > maxBytes) throw new Error(`expected at most ${maxBytes} bytes; is this a data file?`);
    if (!isUtf8(text)) throw new Error('some of its bytes are not UTF-8, though most are');
    return text.toString();
  } catch (error) {
    throw fileError(path, error);
  }
}

async function* gunzipped(bytes: Bytes): AsyncGenerator<Buffer> {
  try {
    // The iteration reports the error, so the callback has nothing to do.
    yield* pipeline(Readable.from(bytes), createGunzip({ chunkSize: CHUNK_BYTES }), () => undefined);
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.startsWith('Z_')) throw error;
    throw new Error(`the gzip data is damaged or cut short (${messageOf(error)})`, { cause: error });
  }
}
