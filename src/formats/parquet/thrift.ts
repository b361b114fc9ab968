// hyparquet's Thrift parser trusts the lengths that it reads, so each struct is measured before it is parsed.
import { ByteReader } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';

const TYPES = { stop: 0, false: 2, byte: 3, int64: 6, double: 7, binary: 8, list: 9, struct: 12 };
const MOST_DEPTH = 32;
const LONG_LIST = 15;

/** Gives the length of the compact Thrift struct at the start of the bytes. Throws unless all of it is there. */
export function thriftLength(bytes: Buffer): number {
  const reader = new ByteReader(bytes);
  skipValue(reader, TYPES.struct, 0);
  return reader.position;
}

/** Makes the cursor that hyparquet's decoders take. */
export function cursorOver(bytes: Buffer): { view: DataView; offset: number } {
  return { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
}

function skipValue(reader: ByteReader, type: number, depth: number): void {
  if (depth > MOST_DEPTH) throw new CorruptDataError('the metadata nests too deep');
  if (type <= TYPES.byte) reader.skip(1);
  else if (type <= TYPES.int64) reader.varint();
  else if (type === TYPES.double) reader.skip(8);
  else if (type === TYPES.binary) reader.skip(reader.varint());
  else if (type === TYPES.list) skipList(reader, depth);
  else if (type === TYPES.struct) skipStruct(reader, depth);
  else throw new CorruptDataError(`the metadata has a value of the unknown type ${type}`);
}

function skipList(reader: ByteReader, depth: number): void {
  const header = reader.byte();
  const length = header >> 4 === LONG_LIST ? reader.varint() : header >> 4;
  for (let index = 0; index < length; index++) skipValue(reader, header & 15, depth + 1);
}

function skipStruct(reader: ByteReader, depth: number): void {
  for (let header = reader.byte(); (header & 15) !== TYPES.stop; header = reader.byte()) {
    // The field's id follows, unless the header holds its distance from the last one.
    if (header >> 4 === 0) reader.varint();
    // A boolean field has its value in its type.
    if ((header & 15) > TYPES.false) skipValue(reader, header & 15, depth + 1);
  }
}
