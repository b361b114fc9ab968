// Compiles a schema into functions that pick out some fields and step over the rest. Unlike a general
// decoder they build no record, and a damaged length cannot send them past the record's end.
import { ByteReader } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';
import {
  type Container,
  forEachItem,
  isContainer,
  pickBranch,
  readContainer,
  type Scalar,
  scalarReader,
  textFrom,
} from './avro-values.js';
import { columnsNamed } from './csv.js';
import { pathBelow, WHOLE } from './encoding.js';
import { MAX_NESTING } from './limits.js';
import { epochKindOf, isSoundText, NUMBER, type RawColumn, TEXT } from './raw-column.js';
import { NEWEST, type ReadingRules } from './reading-rules.js';
import type { WriterSchema } from './writer-schema.js';

/** Moves past one value, and writes the wanted fields that it contains to one row of their columns. */
export type Walker = (reader: ByteReader, columns: readonly RawColumn[], row: number, depth: number) => void;

interface Wanted {
  slot: number;
  /** The rest of the field's path, relative to the current value. It is empty at the value itself. */
  path: string;
}

const NO_COLUMNS: readonly RawColumn[] = [];

export function compileWalker(schema: WriterSchema, fields: readonly string[], rules: ReadingRules): Walker {
  const names = schema.kind === 'record' ? schema.fields.map(({ name }) => name) : [];
  const wanted = fields.map((field, slot) => {
    // CSV column names match regardless of case, and must still match once the file has been published as Avro.
    const found = columnsNamed(field, names);
    return {
      slot,
      path: found.length === 1 ? names[found[0]] : field === WHOLE && rules.readsAnyName ? '' : field,
    };
  });
  return new Compiler(true, rules).walker(schema, wanted);
}

/** Makes a function that moves past one value. */
export function compileSkipper(schema: WriterSchema, allowsEmptyItems = true): (reader: ByteReader) => void {
  const walk = new Compiler(allowsEmptyItems, NEWEST).walker(schema, []);
  return (reader) => walk(reader, NO_COLUMNS, 0, 0);
}

/** Throws unless a general decoder can build the value in memory roughly proportional to its encoded size. */
export function checkDecodable(schema: WriterSchema, bytes: Buffer): void {
  compileSkipper(schema, false)(new ByteReader(bytes));
}

class Compiler {
  private readonly skippers = new Map<WriterSchema, Walker>();

  constructor(
    private readonly allowsEmptyItems: boolean,
    private readonly rules: ReadingRules,
  ) {}

  walker(schema: WriterSchema, wanted: Wanted[]): Walker {
    if (schema.kind === 'union') return this.union(schema.branches, wanted);
    const slots = wanted.filter(({ path }) => path === '').map(({ slot }) => slot);
    if (!isContainer(schema)) return scalarWalker(schema, slots, this.rules);
    const walk = wanted.length === slots.length ? this.skipper(schema) : this.container(schema, wanted);
    if (slots.length === 0) return walk;
    return (reader, columns, row, depth) => {
      const start = reader.position;
      const value = this.rules.readsLogicalTypes
        ? readContainer(schema, reader)
        : schema.kind === 'array'
          ? []
          : {};
      for (const slot of slots) columns[slot].setValue(row, value);
      reader.position = start;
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
      pickBranch(branches, reader)(reader, columns, row, depth);
    };
  }

  private collection(item: WriterSchema, wanted: Wanted[], keyed: boolean): Walker {
    const skipItem = this.walker(item, []);
    const keys = wanted.flatMap(({ path }) => {
      const steps = path === '' ? [] : path.split('.');
      // A map's key may hold dots.
      const longest = keyed && this.rules.readsAnyName ? steps.length : 1;
      return steps.slice(0, longest).map((_, last) => steps.slice(0, last + 1).join('.'));
    });
    const items = new Map(keys.map((key) => [key, this.walker(item, within(wanted, key))]));
    return (reader, columns, row, depth) => {
      const hasEmptyItems = forEachItem(reader, keyed, (key) =>
        (items.get(key) ?? skipItem)(reader, columns, row, depth),
      );
      if (hasEmptyItems && !this.allowsEmptyItems)
        throw new CorruptDataError('the items of an array hold nothing');
    };
  }
}

function within(wanted: Wanted[], key: string): Wanted[] {
  return wanted.flatMap(({ slot, path }) => {
    const rest = path === '' ? undefined : pathBelow(path, key);
    return rest === undefined ? [] : [{ slot, path: rest }];
  });
}

/** Makes a walker for a scalar. Numbers and text go into their column without allocating objects. */
function scalarWalker(schema: Scalar, slots: number[], rules: ReadingRules): Walker {
  const { kind } = schema;
  const unit = rules.readsLogicalTypes && 'unit' in schema ? schema.unit : undefined;
  const wholeKind = unit ? epochKindOf(unit) : NUMBER;
  const read = scalarReader(schema);
  if (slots.length === 0) return kind === 'string' ? skipSized : read;
  const [slot] = slots;
  if (slots.length === 1 && kind === 'double')
    return (reader, columns, row) => columns[slot].setNumber(row, reader.float64());
  if (slots.length === 1 && kind === 'float')
    return (reader, columns, row) => columns[slot].setNumber(row, reader.float32());
  if (slots.length === 1 && (kind === 'int' || kind === 'long'))
    return (reader, columns, row) => columns[slot].setNumber(row, reader.zigzag(), wholeKind);
  if (slots.length === 1 && kind === 'string')
    return (reader, columns, row) => {
      const start = reader.skip(reader.zigzag());
      if (isSoundText(reader.bytes, start, reader.position))
        columns[slot].setBytes(row, TEXT, start, reader.position);
      else columns[slot].setValue(row, textFrom(start, reader));
    };
  return (reader, columns, row) => {
    const value = read(reader);
    for (const each of slots)
      if (unit) columns[each].setNumber(row, value as number, wholeKind);
      else columns[each].setValue(row, value);
  };
}

function skipSized(reader: ByteReader): void {
  reader.skip(reader.zigzag());
}
