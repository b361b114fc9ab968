// Compiles a schema into functions that pick out some fields and step over the rest. Unlike a general
// decoder they build no record, and a damaged length cannot send them past the record's end.
/* eslint-disable @typescript-eslint/no-unsafe-class-instance-assignment -- avsc tells its types apart by name */
import { isUtf8 } from 'node:buffer';
import type avro from 'avsc';
import { ByteReader } from '../support/bytes.js';
import { CorruptDataError } from '../support/errors.js';
import { MAX_NESTING } from './limits.js';
import { isSoundText, type RawColumn, TEXT } from './raw-column.js';
import { DecimalType } from './writer-schema.js';
import { columnsNamed } from './csv.js';

const LONGEST_DECIMAL_BYTES = 128;

/** Moves past one value, and puts the wanted fields within it in one row of their columns. */
export type Walker = (reader: ByteReader, columns: readonly RawColumn[], row: number, depth: number) => void;

interface Wanted {
  slot: number;
  /** The rest of the field's path, from the value at hand. */
  path: string[];
}

export function compileWalker(type: avro.Type, fields: readonly string[]): Walker {
  const names =
    type.typeName === 'record' ? (type as avro.types.RecordType).fields.map(({ name }) => name) : [];
  const wanted = fields.map((field, slot) => {
    // A column matches in another case, and must still do so once its file has been published.
    const found = columnsNamed(field, names);
    return { slot, path: found.length === 1 ? [names[found[0]]] : field.split('.') };
  });
  return new Compiler(true).walker(type, wanted);
}

/** Throws unless a general decoder can build the value in about the room that its bytes take. */
export function checkDecodable(type: avro.Type, bytes: Buffer): void {
  new Compiler(false).walker(type, [])(new ByteReader(bytes), [], 0, 0);
}

class Compiler {
  private readonly skippers = new Map<avro.Type, Walker>();

  constructor(private readonly allowsEmptyItems: boolean) {}

  walker(type: avro.Type, wanted: Wanted[]): Walker {
    if (type.typeName.startsWith('union')) return this.union(type as avro.types.WrappedUnionType, wanted);
    const slots = wanted.filter(({ path }) => path.length === 0).map(({ slot }) => slot);
    const read = scalarReader(type);
    if (read) return scalarWalker(type, read, slots);
    const walk = wanted.length === 0 ? this.skipper(type) : this.container(type, wanted);
    if (slots.length === 0) return walk;
    return (reader, columns, row, depth) => {
      for (const slot of slots) columns[slot].setValue(row, type.typeName === 'array' ? [] : {});
      walk(reader, columns, row, depth);
    };
  }

  /** Shared for each type, since a record may contain itself. */
  private skipper(type: avro.Type): Walker {
    const known = this.skippers.get(type);
    if (known) return known;
    const guarded: Walker = (reader, columns, row, depth) => {
      if (depth > MAX_NESTING) throw new CorruptDataError(`the record nests deeper than ${MAX_NESTING}`);
      skip(reader, columns, row, depth + 1);
    };
    this.skippers.set(type, guarded);
    const skip = this.container(type, []);
    return guarded;
  }

  private container(type: avro.Type, wanted: Wanted[]): Walker {
    if (type.typeName === 'array')
      return this.collection((type as avro.types.ArrayType).itemsType, wanted, false);
    if (type.typeName === 'map')
      return this.collection((type as avro.types.MapType).valuesType as avro.Type, wanted, true);
    const fields = (type as avro.types.RecordType).fields.map((field) =>
      this.walker(field.type, within(wanted, field.name)),
    );
    return (reader, columns, row, depth) => {
      for (const field of fields) field(reader, columns, row, depth);
    };
  }

  private union(type: avro.types.WrappedUnionType, wanted: Wanted[]): Walker {
    const branches = type.types.map((branch) => this.walker(branch, wanted));
    return (reader, columns, row, depth) => {
      pick(branches, reader)(reader, columns, row, depth);
    };
  }

  private collection(itemType: avro.Type, wanted: Wanted[], keyed: boolean): Walker {
    const skipItem = this.walker(itemType, []);
    const keys = wanted.flatMap(({ path }) => path.slice(0, 1));
    const items = new Map(keys.map((key) => [key, this.walker(itemType, within(wanted, key))]));
    return (reader, columns, row, depth) => {
      let index = 0;
      for (let count = reader.zigzag(); count !== 0; count = reader.zigzag()) {
        // A negative count is followed by the block's size in bytes.
        if (count < 0) reader.zigzag();
        for (let left = Math.abs(count); left > 0; left--, index++) {
          const before = reader.position;
          const key = keyed ? reader.zigzagText() : String(index);
          (items.get(key) ?? skipItem)(reader, columns, row, depth);
          if (reader.position > before) continue;
          // Items that take no bytes hold nothing, and a damaged count of them would never run out.
          if (this.allowsEmptyItems) break;
          throw new CorruptDataError('the items of an array hold nothing');
        }
      }
    };
  }
}

function within(wanted: Wanted[], key: string): Wanted[] {
  return wanted
    .filter(({ path }) => path[0] === key)
    .map(({ slot, path }) => ({ slot, path: path.slice(1) }));
}

/** Numbers and text go into their column without becoming objects. */
function scalarWalker(type: avro.Type, read: (reader: ByteReader) => unknown, slots: number[]): Walker {
  const { typeName } = type;
  if (slots.length === 0) return typeName === 'string' ? skipSized : read;
  const [slot] = slots;
  if (slots.length === 1 && typeName === 'double')
    return (reader, columns, row) => columns[slot].setNumber(row, reader.float64());
  if (slots.length === 1 && typeName === 'float')
    return (reader, columns, row) => columns[slot].setNumber(row, reader.float32());
  if (slots.length === 1 && (typeName === 'int' || typeName === 'long'))
    return (reader, columns, row) => columns[slot].setNumber(row, reader.zigzag());
  if (slots.length === 1 && typeName === 'string')
    return (reader, columns, row) => {
      const start = reader.skip(reader.zigzag());
      if (isSoundText(reader.bytes, start, reader.position))
        columns[slot].setBytes(row, TEXT, start, reader.position);
      else columns[slot].setValue(row, textFrom(start, reader));
    };
  return (reader, columns, row) => {
    const value = read(reader);
    for (const each of slots) columns[each].setValue(row, value);
  };
}

function scalarReader(type: avro.Type): ((reader: ByteReader) => unknown) | undefined {
  if (type instanceof DecimalType) {
    const read = scalarReader(type.underlyingType);
    return read && ((reader) => decimalValue(read(reader), type.scale));
  }
  switch (type.typeName) {
    case 'null':
      return () => null;
    case 'boolean':
      return (reader) => reader.byte() !== 0;
    case 'int':
    case 'long':
      return (reader) => reader.zigzag();
    case 'float':
      return (reader) => reader.float32();
    case 'double':
      return (reader) => reader.float64();
    case 'string':
      return (reader) => textFrom(reader.skip(reader.zigzag()), reader);
    case 'bytes':
      return (reader) => reader.raw(reader.zigzag());
    case 'fixed':
      return (reader) => reader.raw((type as avro.types.FixedType).size);
    case 'enum':
      return (reader) => pick((type as avro.types.EnumType).symbols, reader);
    default:
      return undefined;
  }
}

/** The text that the reader has just moved past. */
function textFrom(start: number, reader: ByteReader): string {
  const text = reader.bytes.toString('utf8', start, reader.position);
  if (text.includes('\ufffd') && !isUtf8(reader.bytes.subarray(start, reader.position)))
    throw new CorruptDataError('a string is not UTF-8');
  return text;
}

function skipSized(reader: ByteReader): void {
  reader.skip(reader.zigzag());
}

function pick<T>(choices: readonly T[], reader: ByteReader): T {
  const index = reader.zigzag();
  if (!(index >= 0 && index < choices.length))
    throw new CorruptDataError(`there is no choice ${index} among ${choices.length}`);
  return choices[index];
}

/** A decimal is a big-endian two's complement integer. Going through text rounds it once only. */
function decimalValue(bytes: unknown, scale: number): unknown {
  if (!Buffer.isBuffer(bytes) || bytes.length === 0 || bytes.length > LONGEST_DECIMAL_BYTES) return bytes;
  const unscaled = BigInt.asIntN(bytes.length * 8, BigInt(`0x${bytes.toString('hex')}`));
  return Number(`${unscaled}e${-scale}`);
}
