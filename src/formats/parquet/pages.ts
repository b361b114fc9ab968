// Reads one column of one row group a page at a time, so that the size of a row group does not matter.
import { crc32 } from 'node:zlib';
import type { ColumnChunk } from 'hyparquet';
import { Encodings, PageTypes } from 'hyparquet/src/constants.js';
import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { ByteReader } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';
import type { RandomFile } from '../storage/storage-types.js';
import { expandPage } from './codecs.js';
import { decodeValues, type Values } from './encodings.js';
import { readRange } from './footer.js';
import { checkBytes, checkValues, MAX_PAGE_BYTES, MAX_PAGE_VALUES, UnsupportedError } from './limits.js';
import type { Leaf } from './nodes.js';
import { readRuns } from './run-lengths.js';
import { cursorOver, thriftLength } from './thrift.js';

const READ_AHEAD_BYTES = 2 ** 16;
/** A header is short, unless its statistics quote long values. */
const HEADER_BYTES = [2 ** 10, 2 ** 16, 2 ** 24];

/** The field of a header that describes each type of page. */
const DETAILS = { DATA_PAGE: 'field_5', DICTIONARY_PAGE: 'field_7', DATA_PAGE_V2: 'field_8' } as const;

export interface Page {
  definitions: Uint8Array;
  repetitions: Uint8Array;
  /** The values of the entries that are not null. */
  values: Values;
}

/** A struct of parquet.thrift, whose fields are known by their numbers. */
type Thrift = Partial<Record<`field_${number}`, unknown>>;

export async function* readPages(
  file: RandomFile,
  chunk: ColumnChunk | undefined,
  leaf: Leaf,
  rows: number,
): AsyncGenerator<Page, undefined> {
  if (chunk?.crypto_metadata) throw new UnsupportedError('it is encrypted; decrypt the file first');
  if (chunk?.file_path) throw new UnsupportedError('its data is in another file');
  const meta = chunk?.meta_data;
  if (meta?.type !== leaf.physical || meta.path_in_schema.join('.') !== leaf.path)
    throw new CorruptDataError('the row group does not match the schema');
  let left = Number(meta.num_values);
  if (leaf.repetition === 0 ? left !== rows : !(left >= rows))
    throw new CorruptDataError(`it has ${left} values for ${rows} rows`);
  // Writers put zero for an offset that they do not have.
  const offsets = [meta.dictionary_page_offset, meta.data_page_offset].map(Number);
  const stream = new PageStream(file, Math.min(...offsets.filter((offset) => offset > 0)));
  let dictionary: Values | undefined;
  while (left > 0) {
    const header = await stream.header();
    const size = countOf(header.field_2);
    const packedSize = countOf(header.field_3);
    checkBytes('a page', Math.max(size, packedSize), MAX_PAGE_BYTES);
    const packed = await stream.take(packedSize);
    if (typeof header.field_4 === 'number' && crc32(packed) !== header.field_4 >>> 0)
      throw new CorruptDataError('a page fails its checksum');
    const type = PageTypes[countOf(header.field_1)];
    if (type === 'INDEX_PAGE') continue;
    const details = (header[DETAILS[type]] ?? {}) as Thrift;
    const count = countOf(details.field_1);
    checkValues('a page', count, MAX_PAGE_VALUES);
    if (type === 'DICTIONARY_PAGE') {
      dictionary = decodeValues('PLAIN', expandPage(meta.codec, packed, size), count, leaf);
      continue;
    }
    left -= count;
    if (left < 0) throw new CorruptDataError('its pages hold more values than it declares');
    const parts =
      type === 'DATA_PAGE'
        ? partsOfVersion1(details, expandPage(meta.codec, packed, size), leaf)
        : partsOfVersion2(details, packed, size, meta.codec);
    const repetitions = levelsOf(parts.repetitions, leaf.repetition, count);
    const definitions = levelsOf(parts.definitions, leaf.defined, count);
    const present = occurrences(definitions, leaf.defined);
    const values = decodeValues(parts.encoding, parts.values, present, leaf, dictionary);
    if (count > 0) yield { definitions, repetitions, values };
  }
}

interface Parts {
  repetitions: Buffer;
  definitions: Buffer;
  values: Buffer;
  encoding?: string;
}

/** The levels are compressed with the values, each kind after its length. */
function partsOfVersion1(details: Thrift, bytes: Buffer, leaf: Leaf): Parts {
  const reader = new ByteReader(bytes);
  const levels = (most: number, encoding: unknown): Buffer => {
    if (most === 0) return reader.raw(0);
    if (Encodings[countOf(encoding)] !== 'RLE')
      throw new UnsupportedError('its levels have an obsolete encoding');
    return reader.raw(bytes.readInt32LE(reader.skip(4)));
  };
  return {
    repetitions: levels(leaf.repetition, details.field_4),
    definitions: levels(leaf.defined, details.field_3),
    values: reader.raw(reader.remaining),
    encoding: Encodings[countOf(details.field_2)],
  };
}

/** The levels are never compressed, and the header has their lengths. */
function partsOfVersion2(details: Thrift, packed: Buffer, size: number, codec: string): Parts {
  const reader = new ByteReader(packed);
  const repetitions = reader.raw(countOf(details.field_6));
  const definitions = reader.raw(countOf(details.field_5));
  const rest = packed.subarray(reader.position);
  const isCompressed = details.field_7 !== false;
  const values = isCompressed ? expandPage(codec, rest, countOf(size - reader.position)) : rest;
  return { repetitions, definitions, values, encoding: Encodings[countOf(details.field_4)] };
}

function levelsOf(bytes: Buffer, most: number, count: number): Uint8Array {
  const levels = new Uint8Array(count);
  if (most > 0) readRuns(new ByteReader(bytes), 32 - Math.clz32(most), most, levels);
  return levels;
}

function occurrences(levels: Uint8Array, level: number): number {
  let count = 0;
  for (let at = levels.length - 1; at >= 0; at--) if (levels[at] === level) count++;
  return count;
}

function countOf(field: unknown): number {
  if (typeof field !== 'number' || !Number.isInteger(field) || field < 0)
    throw new CorruptDataError('the header of a page is invalid');
  return field;
}

/** Reads a file onwards from a position. */
class PageStream {
  private ahead: Buffer = Buffer.alloc(0);

  constructor(
    private readonly file: RandomFile,
    private position: number,
  ) {}

  async header(): Promise<Thrift> {
    for (const most of HEADER_BYTES) {
      await this.fill(Math.min(most, this.file.size - this.position));
      const length = this.headerLength();
      if (length) return deserializeTCompactProtocol(cursorOver(await this.take(length)));
    }
    throw new CorruptDataError('the header of a page is invalid');
  }

  async take(length: number): Promise<Buffer> {
    await this.fill(length);
    const bytes = this.ahead.subarray(0, length);
    this.ahead = this.ahead.subarray(length);
    this.position += length;
    return bytes;
  }

  private headerLength(): number | undefined {
    try {
      return thriftLength(this.ahead);
    } catch {
      return undefined;
    }
  }

  private async fill(length: number): Promise<void> {
    if (length <= this.ahead.length) return;
    const { file, position } = this;
    const generous = Math.min(length + READ_AHEAD_BYTES, file.size - position);
    this.ahead = await readRange(file, position, Math.max(length, generous));
  }
}
