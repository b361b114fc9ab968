// Parses the parts of an Avro writer's schema that are needed to read its records. Names are not validated, since Java
// writes records under names that avsc refuses. Defaults, aliases and documentation are ignored.
import { quote } from '../../support/errors.js';
import { type TimeUnit, UNITS_OF_TYPES } from '../fields/epoch.js';
import { MAX_NESTING } from './limits.js';

const PRIMITIVES = ['null', 'boolean', 'int', 'long', 'float', 'double', 'string', 'bytes'] as const;

export type WriterSchema =
  /** Bytes with a `scale` are a decimal, and a whole number with a `unit` is a time. Every other logical type is read as its underlying type. */
  | { kind: (typeof PRIMITIVES)[number]; scale?: number; unit?: TimeUnit }
  | { kind: 'fixed'; size: number; scale?: number }
  | { kind: 'enum'; symbols: string[] }
  | { kind: 'array'; items: WriterSchema }
  | { kind: 'map'; items: WriterSchema }
  | { kind: 'union'; branches: WriterSchema[] }
  | { kind: 'record'; fields: { name: string; schema: WriterSchema }[] };

type Json = Partial<Record<string, unknown>>;

/** Parses a schema, which may use the types named in `references`. Throws if a text is not a valid schema. */
export function parseWriterSchema(text: string, references: readonly string[] = []): WriterSchema {
  const parser = new Parser();
  const schemas = [...references, text].map((each) => parser.parse(JSON.parse(each), '', 0));
  parser.link();
  return schemas[references.length];
}

class Parser {
  private readonly named = new Map<string, { schema: WriterSchema; definition: Json }>();
  /** A name may be used before it is defined, so each use is filled in at the end. */
  private readonly uses: { name: string; namespace: string; schema: object }[] = [];

  parse(json: unknown, namespace: string, depth: number): WriterSchema {
    if (depth > MAX_NESTING) throw new Error(`it nests deeper than ${MAX_NESTING}`);
    const inner = (child: unknown): WriterSchema => this.parse(child, namespace, depth + 1);
    if (Array.isArray(json)) return { kind: 'union', branches: json.map(inner) };
    const definition: Json = typeof json === 'object' && json !== null ? json : { type: json };
    const { type } = definition;
    if (typeof type === 'object' && type !== null) return inner(type);
    if (typeof type !== 'string') throw new Error('a part of it has no type');
    const primitive = PRIMITIVES.find((kind) => kind === type);
    if (primitive)
      return { kind: primitive, scale: scaleOf(definition), unit: unitOf(primitive, definition) };
    if (type === 'array') return { kind: type, items: inner(definition.items) };
    if (type === 'map') return { kind: type, items: inner(definition.values) };
    if (['record', 'error', 'enum', 'fixed'].includes(type)) return this.define(definition, namespace, depth);
    const schema = {} as WriterSchema;
    this.uses.push({ name: type, namespace, schema });
    return schema;
  }

  link(): void {
    for (const { name, namespace, schema } of this.uses) {
      const found = this.named.get(fullName(name, namespace)) ?? this.named.get(fullName(name, ''));
      if (!found) throw new Error(`it has no type named ${quote(name)}`);
      Object.assign(schema, found.schema);
    }
  }

  private define(definition: Json, enclosing: string, depth: number): WriterSchema {
    const { name, namespace } = definition;
    const full =
      typeof name === 'string' && fullName(name, typeof namespace === 'string' ? namespace : enclosing);
    const earlier = full ? this.named.get(full) : undefined;
    const schema = this.bodyOf(
      definition,
      full ? full.slice(0, Math.max(0, full.lastIndexOf('.'))) : enclosing,
      depth,
    );
    if (full && earlier && layoutOf(earlier.definition) !== layoutOf(definition))
      throw new Error(`it defines ${quote(full)} twice, in different ways`);
    if (full && !earlier) this.named.set(full, { schema, definition });
    return schema;
  }

  private bodyOf(definition: Json, namespace: string, depth: number): WriterSchema {
    const { type, size, symbols, fields } = definition;
    if (type === 'fixed') {
      if (typeof size !== 'number' || !Number.isInteger(size) || size < 0)
        throw new Error('a fixed has no size');
      return { kind: 'fixed', size, scale: scaleOf(definition) };
    }
    if (type === 'enum') {
      if (!Array.isArray(symbols)) throw new Error('an enum has no symbols');
      return { kind: 'enum', symbols: symbols.map(String) };
    }
    if (!Array.isArray(fields)) throw new Error('a record has no fields');
    return {
      kind: 'record',
      fields: (fields as (Json | null)[]).map((field) => {
        if (typeof field?.name !== 'string') throw new Error('a field has no name');
        return { name: field.name, schema: this.parse(field.type, namespace, depth + 1) };
      }),
    };
  }
}

function fullName(name: string, namespace: string): string {
  return (name.includes('.') ? name : `${namespace}.${name}`).replace(/^\./, '');
}

function scaleOf({ logicalType, scale = 0 }: Json): number | undefined {
  return logicalType === 'decimal' ? Number(scale) : undefined;
}

function unitOf(kind: string, definition: Json): TimeUnit | undefined {
  if (kind !== 'int' && kind !== 'long') return undefined;
  return (
    UNITS_OF_TYPES.get(definition.logicalType as string) ??
    UNITS_OF_TYPES.get(definition['connect.name'] as string)
  );
}

/** Serialises the parts of a definition that decide how its bytes are read. */
function layoutOf(definition: Json): string {
  const keys = ['type', 'fields', 'name', 'items', 'values', 'symbols', 'size', 'logicalType', 'scale'];
  return JSON.stringify({ ...definition, name: undefined }, keys);
}
