// Compiles a schema into functions that pick out some fields and step over the rest. Unlike a general
// decoder they build no record, and a damaged length cannot send them past the record's end.
import { isUtf8 } from 'node:buffer';
import { ByteReader } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';
import { columnsNamed } from './csv.js';
import { MAX_NESTING } from './limits.js';
import { isSoundText, type RawColumn, TEXT } from './raw-column.js';
import type { WriterSchema } from './writer-schema.js';

const LONGEST_DECIMAL_BYTES = 128;

/** Moves past one value, and writes the wanted fields that it contains to one row of their columns. */
export type Walker = (reader: ByteReader, columns: readonly RawColumn[], row: number, depth: number) => void;

type Container = Extract<WriterSchema, { kind: 'record' | 'array' | 'map' }>;
type Scalar = Exclude<WriterSchema, Container | { kind: 'union' }>;

interface Wanted {
  slot: number;
  /** The rest of the field's path, relative to the current value. */
  path: string[];
}

export function compileWalker(schema: WriterSchema, fields: readonly string[]): Walker {
  const names = schema.kind === 'record' ? schema.fields.map(({ name }) => name) : [];
  const wanted = fields.map((field, slot) => {
    // CSV column names match regardless of case, and must still match once the file has been published as Avro.
    const found = columnsNamed(field, names);
    return { slot, path: found.length === 1 ? [names[found[0]]] : field.split('.') };
  });
  return new Compiler(true).walker(schema, wanted);
}

/** Throws unless a general decoder can build the value in memory roughly proportional to its encoded size. */
export function checkDecodable(schema: WriterSchema, bytes: Buffer): void {
  new Compiler(false).walker(schema, [])(new ByteReader(bytes), [], 0, 0);
}

class Compiler {
  private readonly skippers = new Map<WriterSchema, Walker>();

  constructor(private readonly allowsEmptyItems: boolean) {}

  walker(schema: WriterSchema, wanted: Wanted[]): Walker {
    if (schema.kind === 'union') return this.union(schema.branches, wanted);
    const slots = wanted.filter(({ path }) => path.length === 0).map(({ slot }) => slot);
    if (schema.kind !== 'record' && schema.kind !== 'array' && schema.kind !== 'map')
      return scalarWalker(schema, slots);
    const walk = wanted.length === 0 ? this.skipper(schema) : this.container(schema, wanted);
    if (slots.length === 0) return walk;
    return (reader, columns, row, depth) => {
      for (const slot of slots) columns[slot].setValue(row, schema.kind === 'array' ? [] : {});
      walk(reader, columns, row, depth);
    };
  }

  /** Returns a walker that skips a value. Walkers are cached by type, since a record type may contain itself. */
  private skipper(schema: Container): Walker {
    const known = this.skippers.get(schema);
    if (known) return known;
    const guarded: Walker = (reader, columns, row, depth) => {
      if (depth > MAX_NESTING) throw new CorruptDataError(`the record nests deeper than ${MAX_NESTING}`);
      skip(reader, columns, row, depth + 1);
    };
    this.skippers.set(schema, guarded);
    const skip = this.container(schema, []);
    return guarded;
  }

  private container(schema: Container, wanted: Wanted[]): Walker {
    if (schema.kind !== 'record') return this.collection(schema.items, wanted, schema.kind === 'map');
    const fields = schema.fields.map((field) => this.walker(field.schema, within(wanted, field.name)));
    return (reader, columns, row, depth) => {
      for (const field of fields) field(reader, columns, row, depth);
    };
  }

  private union(schemas: WriterSchema[], wanted: Wanted[]): Walker {
    const branches = schemas.map((branch) => this.walker(branch, wanted));
    return (reader, columns, row, depth) => {
      pick(branches, reader)(reader, columns, row, depth);
    };
  }

  private collection(item: WriterSchema, wanted: Wanted[], keyed: boolean): Walker {
    const skipItem = this.walker(item, []);
    const keys = wanted.flatMap(({ path }) => path.slice(0, 1));
    const items = new Map(keys.map((key) => [key, this.walker(item, within(wanted, key))]));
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

/** Makes a walker for a scalar. Numbers and text go into their column without allocating objects. */
function scalarWalker(schema: Scalar, slots: number[]): Walker {
  const { kind } = schema;
  const read = scalarReader(schema);
  if (slots.length === 0) return kind === 'string' ? skipSized : read;
  const [slot] = slots;
  if (slots.length === 1 && kind === 'double')
    return (reader, columns, row) => columns[slot].setNumber(row, reader.float64());
  if (slots.length === 1 && kind === 'float')
    return (reader, columns, row) => columns[slot].setNumber(row, reader.float32());
  if (slots.length === 1 && (kind === 'int' || kind === 'long'))
    return (reader, columns, row) => columns[slot].setNumber(row, reader.zigzag());
  if (slots.length === 1 && kind === 'string')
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

function scalarReader(schema: Scalar): (reader: ByteReader) => unknown {
  switch (schema.kind) {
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
      return (reader) => decimalOrBytes(reader.raw(reader.zigzag()), schema.scale);
    case 'fixed':
      return (reader) => decimalOrBytes(reader.raw(schema.size), schema.scale);
    case 'enum':
      return (reader) => pick(schema.symbols, reader);
  }
}

/** Decodes the text that the reader has just moved past. Throws if it is not UTF-8. */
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

/**
 * Decodes a decimal, which is a big-endian two's complement integer, and returns any other bytes unchanged. Converting
 * through text rounds the number only once.
 */
function decimalOrBytes(bytes: Buffer, scale: number | undefined): number | Buffer {
  if (scale === undefined || bytes.length === 0 || bytes.length > LONGEST_DECIMAL_BYTES) return bytes;
  const unscaled = BigInt.asIntN(bytes.length * 8, BigInt(`0x${bytes.toString('hex')}`));
  return Number(`${unscaled}e${-scale}`);
}
