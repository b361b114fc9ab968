// Decodes the values of a page to ranges of bytes. hyparquet would make an object for each text and 64-bit integer.
import { deltaBinaryUnpack } from 'hyparquet/src/delta.js';
import { ByteReader, ByteWriter } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';
import { checkBytes, MAX_PAGE_BYTES, UnsupportedError } from './limits.js';
import type { Leaf } from './nodes.js';
import { readRuns } from './run-lengths.js';
import { cursorOver } from './thrift.js';

/** Values in their plain form. */
export interface Values {
  bytes: Buffer;
  /** Where each value starts, and where the last one ends. It is absent if the leaf has a fixed width. */
  offsets?: Int32Array;
  /** The bytes between one value and the next, which hold the length of the next. */
  gap?: number;
  count: number;
  /** For a page that uses a dictionary, the other members are the dictionary's, and these pick from it. */
  indices?: Int32Array;
}

const LENGTH_BYTES = 4;

export function decodeValues(
  encoding: string | undefined,
  bytes: Buffer,
  count: number,
  leaf: Leaf,
  dictionary?: Values,
): Values {
  const { physical, width } = leaf;
  const reader = new ByteReader(bytes);
  if (count === 0) return { bytes, count };
  if (encoding === 'PLAIN_DICTIONARY' || encoding === 'RLE_DICTIONARY') {
    if (!dictionary) throw new CorruptDataError('its dictionary is missing');
    const indices = new Int32Array(count);
    readRuns(reader, reader.byte(), dictionary.count - 1, indices);
    const isWords = !dictionary.offsets && (width === 4 || width === 8);
    return isWords
      ? { bytes: gathered(dictionary.bytes, indices, width), count }
      : { ...dictionary, indices };
  }
  if (physical === 'BOOLEAN' && (encoding === 'PLAIN' || encoding === 'RLE'))
    return { bytes: booleans(reader, count, encoding), count };
  if (encoding === 'PLAIN') return width ? { bytes: reader.raw(count * width), count } : sized(reader, count);
  if (encoding === 'BYTE_STREAM_SPLIT' && width) return { bytes: interleaved(bytes, count, width), count };
  if (encoding === 'DELTA_BINARY_PACKED' && physical === 'INT32')
    return { bytes: Buffer.from(deltas(reader, count, Int32Array).buffer), count };
  if (encoding === 'DELTA_BINARY_PACKED' && physical === 'INT64')
    return { bytes: Buffer.from(deltas(reader, count, BigInt64Array).buffer), count };
  if (encoding === 'DELTA_LENGTH_BYTE_ARRAY' && !width) return afterLengths(reader, count);
  if (encoding === 'DELTA_BYTE_ARRAY') return afterPrefixes(reader, count, width);
  throw new UnsupportedError(
    `its encoding, ${encoding ?? 'an unknown one'}, is not supported for ${physical}`,
  );
}

/** Looks up numbers by the word, which is several times faster than copying each as a range of bytes. */
function gathered(dictionary: Buffer, indices: Int32Array, width: number): Buffer {
  const { view } = cursorOver(dictionary);
  const words = new Int32Array((indices.length * width) / 4);
  for (let at = 0, filled = 0; at < indices.length; at++) {
    const start = indices[at] * width;
    words[filled++] = view.getInt32(start, true);
    if (width === 8) words[filled++] = view.getInt32(start + 4, true);
  }
  return Buffer.from(words.buffer);
}

function booleans(reader: ByteReader, count: number, encoding: 'PLAIN' | 'RLE'): Buffer {
  const flags = Buffer.alloc(count);
  if (encoding === 'RLE') {
    reader.skip(LENGTH_BYTES);
    readRuns(reader, 1, 1, flags);
  } else {
    const bits = reader.raw(Math.ceil(count / 8));
    for (let index = 0; index < count; index++) flags[index] = (bits[index >> 3] >> (index & 7)) & 1;
  }
  return flags;
}

function sized(reader: ByteReader, count: number): Values {
  const { bytes } = reader;
  if (count * LENGTH_BYTES > bytes.length) throw new CorruptDataError('the data ends too early');
  const offsets = new Int32Array(count + 1);
  for (let index = 0; index < count; index++)
    offsets[index] = reader.skip(bytes.readInt32LE(reader.skip(LENGTH_BYTES)));
  offsets[count] = reader.position + LENGTH_BYTES;
  return { bytes, offsets, gap: LENGTH_BYTES, count };
}

/** Joins the streams that hold the first byte of each value, the second byte, and so on. */
function interleaved(streams: Buffer, count: number, width: number): Buffer {
  if (streams.length !== count * width) throw new CorruptDataError('its byte streams have the wrong length');
  const bytes = Buffer.allocUnsafe(streams.length);
  for (let stream = 0, from = 0; stream < width; stream++)
    for (let to = stream; to < bytes.length; to += width) bytes[to] = streams[from++];
  return bytes;
}

function deltas<T extends Int32Array | BigInt64Array>(
  reader: ByteReader,
  count: number,
  Kind: new (length: number) => T,
): T {
  const rest = reader.bytes.subarray(reader.position);
  // The library trusts this header.
  const header = new ByteReader(rest);
  const blockValues = header.varint();
  const miniblocks = header.varint();
  const fits = blockValues > 0 && blockValues < 2 ** 31 && (count === 1 || miniblocks <= rest.length);
  if (!fits || (blockValues / miniblocks) % 8 !== 0 || header.varint() !== count)
    throw new CorruptDataError('the header of its deltas is invalid');
  const output = new Kind(count);
  const cursor = cursorOver(rest);
  deltaBinaryUnpack(cursor, count, output);
  reader.skip(Math.min(cursor.offset, rest.length));
  return output;
}

function afterLengths(reader: ByteReader, count: number): Values & { offsets: Int32Array } {
  const lengths = deltas(reader, count, Int32Array);
  const offsets = new Int32Array(count + 1);
  for (let index = 0; index < count; index++) offsets[index] = reader.skip(lengths[index]);
  offsets[count] = reader.position;
  return { bytes: reader.bytes, offsets, count };
}

/** Each value is a prefix of the one before it, and a suffix of its own. */
function afterPrefixes(reader: ByteReader, count: number, width: number): Values {
  const prefixes = deltas(reader, count, Int32Array);
  const suffixes = afterLengths(reader, count);
  const offsets = new Int32Array(count + 1);
  for (let index = 0, length = 0; index < count; index++) {
    const prefix = prefixes[index];
    if (prefix < 0 || prefix > length) throw new CorruptDataError('a prefix is longer than its value');
    length = prefix + suffixes.offsets[index + 1] - suffixes.offsets[index];
    if (width && length !== width) throw new CorruptDataError('a value has the wrong length');
    checkBytes('a page', offsets[index] + length, MAX_PAGE_BYTES);
    offsets[index + 1] = offsets[index] + length;
  }
  const writer = new ByteWriter(offsets[count]);
  for (let index = 0; index < count; index++) {
    if (index > 0) writer.copy(writer.bytes, offsets[index - 1], offsets[index - 1] + prefixes[index]);
    writer.copy(suffixes.bytes, suffixes.offsets[index], suffixes.offsets[index + 1]);
  }
  return { bytes: writer.view(), offsets, count };
}
