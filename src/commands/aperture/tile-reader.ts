import avro from 'avsc';
import type { Word } from '../../core/aggregate/aggregate.js';
import { isTileAddress, type TileAddress } from '../../core/pyramid/tile-id.js';
import { checkDecodable } from '../../formats/records/avro-walker.js';
import { parseWriterSchema, type WriterSchema } from '../../formats/records/writer-schema.js';
import { entryOf, isIndex, sum } from '../../support/arrays.js';
import { ByteReader } from '../../support/bytes.js';
import { expandBzip2 } from '../../support/bzip2.js';
import { messageOf, quote } from '../../support/errors.js';
import { expandZlib } from '../../support/zlib.js';
import type { BinKind, BinRecord, SparseEntry, TileRecord } from './tile-schema.js';

const MAGIC = Buffer.from('Obj\x01');
const SYNC_BYTES = 16;
const LARGEST_BLOCK = 2 ** 28;
const NUMBER_TYPES = ['double', 'float', 'int', 'long'];

const CODECS = new Map<string, (block: Buffer) => Buffer>([
  ['null', (block): Buffer => block],
  ['deflate', (block): Buffer => expandZlib('deflate', block, LARGEST_BLOCK)],
  ['bzip2', (block): Buffer => expandBzip2(block, LARGEST_BLOCK)],
]);

export interface ApertureTile {
  /** The XYZ address, or undefined for a tile outside the pyramid, where Aperture puts the points beyond its bounds. */
  address?: TileAddress;
  width: number;
  height: number;
  kind: BinKind;
  /** The non-empty bins. */
  bins: { col: number; row: number; numbers: number[]; words: Word[] }[];
}

interface ParsedSchema {
  type: avro.Type;
  layout: WriterSchema;
}

const schemas = new Map<string, ParsedSchema>();

/** Drops a record's defaults. They play no part in reading, and Java writes defaults that avsc would refuse. */
function dropDefaults(schema: avro.Schema): undefined {
  for (const field of (schema as { fields?: { default?: unknown }[] } | null)?.fields ?? [])
    delete field.default;
  return undefined;
}

function parseSchema(text: string): ParsedSchema {
  try {
    const type = avro.Type.forSchema(JSON.parse(text) as avro.Schema, { typeHook: dropDefaults });
    return { type, layout: parseWriterSchema(text) };
  } catch (error) {
    // avsc throws a TypeError for a part of the wrong kind, and that message says nothing about the schema.
    const reason = error instanceof TypeError ? 'a part is of the wrong kind' : messageOf(error);
    throw new Error(`its schema is damaged (${reason})`, { cause: error });
  }
}

/** Reads the single record of a container file. avsc's own reader would take a truncated file for an empty file. */
function unpack(file: Buffer): { type: avro.Type; record: TileRecord } {
  const reader = new ByteReader(file);
  if (file.length < MAGIC.length || !reader.raw(MAGIC.length).equals(MAGIC))
    throw new Error('this is no Avro file; tiles that were written with Kryo cannot be read');
  const header = new Map<string, string>();
  for (let count = reader.zigzag(); count !== 0; count = reader.zigzag()) {
    if (count < 0) reader.zigzag();
    for (let left = Math.abs(count); left > 0; left--) header.set(reader.zigzagText(), reader.zigzagText());
  }
  const sync = reader.raw(SYNC_BYTES);
  const count = reader.zigzag();
  const block = reader.raw(reader.zigzag());
  if (count !== 1 || !reader.raw(SYNC_BYTES).equals(sync) || reader.remaining > 0)
    throw new Error('expected exactly one record');
  const codec = header.get('avro.codec') ?? 'null';
  const schema = header.get('avro.schema') ?? '';
  const bytes = CODECS.get(codec)?.(block);
  if (!bytes) throw new Error(`the codec is ${quote(codec)}; expected ${[...CODECS.keys()].join(', ')}`);
  const { type, layout } = entryOf(schemas, schema, () => parseSchema(schema));
  checkDecodable(layout, bytes);
  return { type, record: type.fromBuffer(bytes) as TileRecord };
}

const fieldOf = (type: avro.Type | undefined, name: string): avro.Type | undefined =>
  (type as Partial<avro.types.RecordType> | undefined)?.fields?.find((field) => field.name === name)?.type;
const itemsOf = (type: avro.Type | undefined): avro.Type | undefined =>
  (type as Partial<avro.types.ArrayType> | undefined)?.itemsType;
const isNumber = (type: avro.Type | undefined): boolean => NUMBER_TYPES.includes(type?.typeName ?? '');

function kindOf(bin: avro.Type | undefined): BinKind {
  const key = fieldOf(bin, 'key');
  const value = fieldOf(bin, 'value');
  if (isNumber(value) && (!key || isNumber(key))) return key ? 'pair' : 'number';
  const entryKey = fieldOf(itemsOf(value), 'key');
  const entryValue = fieldOf(itemsOf(value), 'value');
  if (isNumber(entryValue) && (!entryKey || entryKey.typeName === 'string'))
    return entryKey ? 'named' : 'series';
  throw new Error("this is not one of Aperture's tiles of numbers, pairs, series or scored texts");
}

/** Returns a bin's numbers and words, or undefined for an empty bin. */
function contentsOf(
  { key, value }: BinRecord,
  kind: BinKind,
): { numbers: number[]; words: Word[] } | undefined {
  const all =
    typeof value === 'number'
      ? [...(key === undefined ? [] : [key]), value]
      : value.map((entry) => entry.value);
  if (!all.some(Number.isFinite)) return undefined;
  if (kind !== 'named' || typeof value === 'number')
    return { numbers: all.map((number) => (Number.isFinite(number) ? number : NaN)), words: [] };
  const words = value.flatMap((entry) =>
    Number.isFinite(entry.value) ? [{ text: entry.key ?? '', count: entry.value }] : [],
  );
  return { numbers: [sum(words.map(({ count }) => count))], words };
}

export function readApertureTile(file: Buffer): ApertureTile {
  let unpacked;
  try {
    unpacked = unpack(file);
  } catch (error) {
    throw new Error(`not a readable Avro tile: ${messageOf(error).slice(0, 200)}`, { cause: error });
  }
  const { type, record } = unpacked;
  const item = itemsOf(fieldOf(type, 'values'));
  const isSparse = fieldOf(item, 'xIndex') !== undefined;
  const kind = kindOf(isSparse ? fieldOf(item, 'value') : item);
  const { level: z, xIndex: x, yIndex, xBinCount: width, yBinCount: height, values } = record;
  if (![z, x, yIndex, width, height].every(Number.isInteger))
    throw new Error('the tile lacks its address or its size');
  if (width < 1 || height < 1) throw new Error(`the tile is ${width} by ${height} bins`);
  if (!isSparse && values.length !== width * height)
    throw new Error(`the tile has ${values.length} bins, not ${width * height}`);

  // A dense tile cannot tell an empty bin from one that holds the default.
  const blank = record.default?.value ?? 0;
  const entries = isSparse
    ? (values as SparseEntry[])
    : (values as BinRecord[]).flatMap((value, at) =>
        kind === 'number' && value.value === blank
          ? []
          : [{ xIndex: at % width, yIndex: Math.floor(at / width), value }],
      );
  const bins = entries.flatMap(({ xIndex: col, yIndex: row, value }) => {
    if (!isIndex(col, width) || !isIndex(row, height))
      throw new Error(`the bin (${col}, ${row}) lies outside its tile`);
    const contents = contentsOf(value, kind);
    return contents ? [{ col, row, ...contents }] : [];
  });
  const address = { z, x, y: 2 ** z - 1 - yIndex };
  return { address: isTileAddress(address) ? address : undefined, width, height, kind, bins };
}
