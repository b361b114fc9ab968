// A schema in the form that reading uses, in which each field points to its type.
import { pathBelow } from '../records/encoding.js';
import {
  lowerCamelCase,
  type ProtoField,
  type ProtoSchema,
  type ScalarType,
  scalarTypeOf,
  zeroOf,
} from './proto-schema.js';

export const VARINT = 0;
export const FIXED_64 = 1;
export const SIZED = 2;
export const GROUP_START = 3;
export const GROUP_END = 4;
export const FIXED_32 = 5;

/** The messages that are read as something other than an object of their fields. */
export type Meaning = 'timestamp' | 'duration' | 'decimal' | 'wrapper' | 'json';

export interface Message {
  name: string;
  meaning: Meaning | undefined;
  fields: Field[];
  byNumber: (Field | undefined)[];
}

export interface Field {
  name: string;
  jsonName: string;
  number: number;
  kind: ScalarType | 'enum' | 'message';
  /** The wire type of one value. A list of numbers may also be packed. */
  wireType: number;
  /** A map is a list of entries, each a message whose two fields are the key and the value. */
  shape: 'single' | 'list' | 'map';
  oneof: string | undefined;
  /** The value of an absent scalar, if it has one. */
  fallback: unknown;
  message: Message | undefined;
  symbols: Map<number, string> | undefined;
}

const MEANINGS: [RegExp, Meaning][] = [
  [/^google\.protobuf\.Timestamp$/, 'timestamp'],
  [/^google\.protobuf\.Duration$/, 'duration'],
  [/^confluent\.type\.Decimal$/, 'decimal'],
  [/^google\.protobuf\.(Double|Float|U?Int(32|64)|Bool|String|Bytes)Value$/, 'wrapper'],
  [/^google\.protobuf\.(Struct|Value|ListValue)$/, 'json'],
];

/** Returns a field that stands for a whole record of the message. */
export function rootFieldOf(schema: ProtoSchema, name: string): Field {
  const messages = new Map(Object.keys(schema.messages).map((each) => [each, emptyMessage(each)]));
  if (!messages.has(name)) throw new Error(`the schema has no message ${name}`);

  function fieldOf(field: ProtoField): Field {
    const { name, number, type, key } = field;
    const message = key ? entryOf(field, key) : messages.get(type);
    const kind = message ? 'message' : (scalarTypeOf(type) ?? 'enum');
    const symbols = kind === 'enum' ? Object.entries(schema.enums[type]) : undefined;
    return {
      name,
      jsonName: field.jsonName ?? lowerCamelCase(name),
      number,
      kind,
      wireType: field.delimited ? GROUP_START : wireTypeOf(kind),
      shape: key ? 'map' : field.repeated ? 'list' : 'single',
      oneof: field.oneof,
      fallback: fallbackOf(kind, field.default),
      message,
      symbols: symbols && new Map(symbols.map(([value, symbol]) => [Number(value), symbol])),
    };
  }

  function entryOf(map: ProtoField, key: string): Message {
    return fill(emptyMessage(`an entry of ${map.name}`), [
      { name: 'key', number: 1, type: key, default: zeroOf(key) },
      { name: 'value', number: 2, type: map.type, default: map.default },
    ]);
  }

  function fill(message: Message, fields: ProtoField[]): Message {
    message.fields = fields.map(fieldOf);
    for (const field of message.fields) message.byNumber[field.number] = field;
    return message;
  }

  for (const message of messages.values()) fill(message, schema.messages[message.name]);
  return fieldOf({ name, number: 0, type: name });
}

/** Finds the field with which a path starts, by either of its names, and returns it with the rest of the path. */
export function stepInto(message: Message, path: string): [field: Field, rest: string] | undefined {
  for (const spelling of ['name', 'jsonName'] as const) {
    for (const field of message.fields) {
      const rest = pathBelow(path, field[spelling]);
      if (rest !== undefined) return [field, rest];
    }
  }
  return undefined;
}

/** Splits a path that starts with a place in a list. */
export function stepIntoList(path: string): [index: number, rest: string] | undefined {
  const match = /^(0|[1-9]\d*)(?:\.(.+))?$/s.exec(path);
  return match ? [Number(match[1]), match.at(2) ?? ''] : undefined;
}

/** Lists the ways to split a path into a map's key and the rest, the longest key first. */
export function stepsIntoMap(path: string): [key: string, rest: string][] {
  const parts = path.split('.');
  return parts
    .map((_, at): [string, string] => [parts.slice(0, at + 1).join('.'), parts.slice(at + 1).join('.')])
    .reverse();
}

/** Returns the field that stands for one item of a list, or for one entry of a map. */
export function itemOf(field: Field): Field {
  return { ...field, shape: 'single' };
}

export function isPackable({ shape, wireType }: Field): boolean {
  return shape === 'list' && wireType !== SIZED && wireType !== GROUP_START;
}

function emptyMessage(name: string): Message {
  return { name, meaning: MEANINGS.find(([names]) => names.test(name))?.[1], fields: [], byNumber: [] };
}

function wireTypeOf(kind: Field['kind']): number {
  if (kind === 'message' || kind === 'string' || kind === 'bytes') return SIZED;
  if (kind === 'double' || kind.endsWith('fixed64')) return FIXED_64;
  return kind === 'float' || kind.endsWith('fixed32') ? FIXED_32 : VARINT;
}

function fallbackOf(kind: Field['kind'], given: ProtoField['default']): unknown {
  if (given === undefined || kind === 'message') return undefined;
  if (kind === 'bytes') return Buffer.from(String(given));
  if (kind === 'float') return Math.fround(Number(given));
  return kind === 'double' ? Number(given) : given;
}
