// Turns a file or standard input into UTF-8 bytes, whether it is gzipped, marked or in UTF-16.
import { createReadStream } from 'node:fs';
import { addAbortSignal, pipeline, Readable } from 'node:stream';
import { getSystemErrorMap } from 'node:util';
import { createGunzip } from 'node:zlib';
import { messageOf, TiletideError } from '../support/errors.js';

export const STANDARD_INPUT = '-';

const CHUNK_BYTES = 2 ** 20;
const GZIP = '1f8b';
const ZIP = '504b0304';
const UTF8_MARK = 'efbbbf';

export type Bytes = AsyncIterable<Buffer>;

export function fileError(path: string, error: unknown): TiletideError {
  const { errno, syscall } = error as NodeJS.ErrnoException;
  const reason = (syscall && errno && getSystemErrorMap().get(errno)?.[1]) ?? messageOf(error);
  return new TiletideError(`${path}: ${reason}`, { cause: error });
}

/** The bytes as they are. */
export function openRaw(path: string, signal?: AbortSignal): Readable {
  if (path !== STANDARD_INPUT) return createReadStream(path, { highWaterMark: CHUNK_BYTES, signal });
  return signal ? addAbortSignal(signal, process.stdin) : process.stdin;
}

export async function* asUtf8(raw: Bytes): AsyncGenerator<Buffer> {
  const [head, bytes] = await peek(raw, (seen) => seen.length >= 4);
  const start = head.toString('hex', 0, 4);
  if (start.startsWith(GZIP)) yield* asUtf8(gunzipped(bytes));
  else if (start === ZIP)
    throw new Error('this is a zip archive or a workbook; unpack it, or save it as CSV');
  else if (/^(fffe0000|0000feff)/.test(start)) throw new Error('this is UTF-32; save it as UTF-8');
  else if (/^(fffe|..00..00)/.test(start)) yield* transcoded(bytes, 'utf-16le');
  else if (/^(feff|00..00..)/.test(start)) yield* transcoded(bytes, 'utf-16be');
  else yield* start.startsWith(UTF8_MARK) ? withoutFirst(3, bytes) : bytes;
}

export async function readWholeText(path: string, maxBytes: number): Promise<string> {
  try {
    const [text] = await peek(asUtf8(openRaw(path)), (seen) => seen.length > maxBytes);
    if (text.length > maxBytes) throw new Error(`expected at most ${maxBytes} bytes; is this a data file?`);
    return text.toString();
  } catch (error) {
    throw fileError(path, error);
  }
}

/** Reads ahead until there is enough, or no more. Returns that start, and all the bytes from the start. */
export async function peek(bytes: Bytes, isEnough: (seen: Buffer) => boolean): Promise<[Buffer, Bytes]> {
  const iterator = bytes[Symbol.asyncIterator]();
  let head: Buffer = Buffer.alloc(0);
  while (!isEnough(head)) {
    const next = await iterator.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* all(): AsyncGenerator<Buffer> {
    try {
      yield head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return [head, all()];
}

/** For bytes whose first chunk is at least this long. */
export async function* withoutFirst(count: number, bytes: Bytes): AsyncGenerator<Buffer> {
  let skip = count;
  for await (const chunk of bytes) {
    yield chunk.subarray(skip);
    skip = 0;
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

async function* transcoded(bytes: Bytes, encoding: string): AsyncGenerator<Buffer> {
  const decoder = new TextDecoder(encoding);
  for await (const chunk of bytes) yield Buffer.from(decoder.decode(chunk, { stream: true }));
  yield Buffer.from(decoder.decode());
}
