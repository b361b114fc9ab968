// Finds the items of a list in an Avro record, without decoding them.
import type { ByteReader } from '../../support/bytes.js';
import { forEachItem, pickBranch } from './avro-values.js';
import { compileSkipper } from './avro-walker.js';
import { type AddItem, type Encoding, pathBelow, WHOLE } from './encoding.js';
import type { WriterSchema } from './writer-schema.js';

/** Moves past one value, and adds the items that it holds. Returns whether the list was there, though empty. */
type ListWalker = (reader: ByteReader, add: AddItem) => boolean;

/** Gives undefined if the schema has no list at the path. */
export function compileListWalker(
  root: WriterSchema,
  wanted: string,
  encodingOf: (item: WriterSchema) => Encoding,
): ListWalker | undefined {
  function skipper(schema: WriterSchema): ListWalker {
    const skip = compileSkipper(schema);
    return (reader) => {
      skip(reader);
      return false;
    };
  }

  /** Gives undefined if none of the schemas has the list. */
  function walkersOf(parts: [WriterSchema, path: string | undefined][]): ListWalker[] | undefined {
    const walkers = parts.map(([schema, path]) => (path === undefined ? undefined : walker(schema, path)));
    return walkers.some(Boolean) ? walkers.map((each, at) => each ?? skipper(parts[at][0])) : undefined;
  }

  function itemsOf(item: WriterSchema): ListWalker {
    const encoding = encodingOf(item);
    const skip = compileSkipper(item);
    return (reader, add) => {
      forEachItem(reader, false, () => {
        const start = reader.position;
        skip(reader);
        add(start, reader.position, encoding);
      });
      return true;
    };
  }

  function within(
    { kind, items }: Extract<WriterSchema, { items: unknown }>,
    path: string,
  ): ListWalker | undefined {
    const [key] = path.split('.');
    const isKeyed = kind === 'map' || /^\d+$/.test(key);
    const inner = walker(items, isKeyed ? (pathBelow(path, key) ?? '') : path);
    const skip = skipper(items);
    if (!inner) return undefined;
    return (reader, add) => {
      let hasList = !isKeyed;
      forEachItem(reader, kind === 'map', (found) => {
        if ((isKeyed && found !== key ? skip : inner)(reader, add)) hasList = true;
      });
      return hasList;
    };
  }

  function walker(schema: WriterSchema, path: string): ListWalker | undefined {
    if (schema.kind === 'union') {
      const branches = walkersOf(schema.branches.map((branch) => [branch, path]));
      return branches && ((reader, add) => pickBranch(branches, reader)(reader, add));
    }
    if (path === '') return schema.kind === 'array' ? itemsOf(schema.items) : undefined;
    if (schema.kind === 'array' || schema.kind === 'map') return within(schema, path);
    if (schema.kind !== 'record') return undefined;
    const fields = walkersOf(schema.fields.map((field) => [field.schema, pathBelow(path, field.name)]));
    return (
      fields && ((reader, add) => fields.reduce((hasList, field) => field(reader, add) || hasList, false))
    );
  }

  return walker(root, wanted === WHOLE ? '' : wanted);
}
