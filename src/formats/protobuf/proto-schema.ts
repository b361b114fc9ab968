// What reading needs of a .proto file, as plain JSON. Stored layer definitions hold it, so its shape must not change.

export interface ProtoSchema {
  /** The fields of each message in the order of their numbers, by the message's full name. */
  messages: Record<string, ProtoField[]>;
  /** The name of each number, by the enum's full name. */
  enums: Record<string, Record<string, string>>;
}

export interface ProtoField {
  name: string;
  number: number;
  /** A scalar type, or the full name of a message or an enum. For a map, this is the type of its values. */
  type: string;
  repeated?: true;
  /** The type of a map's keys. Only a map has it. */
  key?: string;
  /** The message lies between two tags, as a group does, and has no length. */
  delimited?: true;
  oneof?: string;
  /** The value when the field is absent, or when a map's entry has none. A number that JSON lacks is text. */
  default?: string | number | boolean;
  /** The name in JSON, if it is not the name in lowerCamelCase. */
  jsonName?: string;
}

export const SCALAR_TYPES = [
  'double',
  'float',
  'int32',
  'int64',
  'uint32',
  'uint64',
  'sint32',
  'sint64',
  'fixed32',
  'fixed64',
  'sfixed32',
  'sfixed64',
  'bool',
  'string',
  'bytes',
] as const;

export type ScalarType = (typeof SCALAR_TYPES)[number];

export function scalarTypeOf(type: string): ScalarType | undefined {
  return SCALAR_TYPES.find((scalar) => scalar === type);
}

export function zeroOf(type: string): string | number | boolean {
  if (type === 'string' || type === 'bytes') return '';
  return type === 'bool' ? false : 0;
}

export function lowerCamelCase(name: string): string {
  return name.replace(/_+(.?)/g, (_, letter: string) => letter.toUpperCase());
}
