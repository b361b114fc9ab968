// Parses one .proto file, and lists what it declares. Type names are left as they are written.
import type * as Protobuf from 'protobufjs';
import { messageOf } from '../../support/errors.js';
import { loadLibrary } from '../../support/on-demand.js';
import { plainTextOf } from './plain-text.js';

export const MAX_PROTO_BYTES = 4 * 2 ** 20;

export interface DeclaredField {
  name: string;
  number: number;
  type: string;
  /** The full name of the message or package in which the field is written. */
  scope: string;
  isRepeated: boolean;
  /** Whether an absent scalar is zero, and not missing. */
  isImplicit: boolean;
  isDelimited: boolean;
  key?: string;
  oneof?: string;
  default?: string | number | boolean;
  jsonName?: string;
  /** The message that the field extends. */
  extendee?: string;
}

export interface DeclaredMessage {
  name: string;
  fields: DeclaredField[];
  isMapEntry: boolean;
  /** The messages that are written inside this one, in order. A group is not among them. */
  nested: DeclaredMessage[];
}

export interface DeclaredEnum {
  name: string;
  values: [name: string, number: number][];
}

export interface ProtoFile {
  imports: string[];
  topLevel: DeclaredMessage[];
  messages: DeclaredMessage[];
  enums: DeclaredEnum[];
  extensions: DeclaredField[];
}

export function parseProtoFile(source: string): ProtoFile {
  if (source.length > MAX_PROTO_BYTES) throw new Error(`it is over ${MAX_PROTO_BYTES / 2 ** 20} MiB`);
  const library = loadLibrary('protobufjs') as typeof Protobuf;
  const { text, syntax } = plainTextOf(source);
  const { root, imports = [], weakImports = [], package: scope } = parse(library, text);
  const file: ProtoFile = {
    imports: [...imports, ...weakImports],
    topLevel: [],
    messages: [],
    enums: [],
    extensions: [],
  };

  function collect(namespace: Protobuf.NamespaceBase): DeclaredMessage[] {
    const messages: DeclaredMessage[] = [];
    for (const object of namespace.nestedArray) {
      const name = object.fullName.slice(1);
      if (object instanceof library.Enum) file.enums.push({ name, values: Object.entries(object.values) });
      if (object instanceof library.Field) file.extensions.push(fieldOf(object, syntax));
      if (!(object instanceof library.Type)) continue;
      // protobufjs copies an extension into the message that it extends, if both are in one file.
      const own = object.fieldsArray.filter(({ declaringField }) => !declaringField);
      const message = {
        name,
        fields: own.map((field) => fieldOf(field, syntax)),
        isMapEntry: object.getOption('map_entry') === true,
        nested: collect(object),
      };
      file.messages.push(message);
      if (!isGroup(object)) messages.push(message);
    }
    return messages;
  }

  file.topLevel = collect(scope ? root.define(scope) : root);
  return file;
}

function parse(library: typeof Protobuf, text: string): Protobuf.IParserResult {
  try {
    return library.parse(text, { keepCase: true });
  } catch (error) {
    // The parser takes the end of the text for a token, and then trips over it in various ways.
    const isCutOff = /\bnull\b/.test(messageOf(error));
    throw new Error(isCutOff ? 'it ends in the middle of a definition' : messageOf(error), { cause: error });
  }
}

function fieldOf(field: Protobuf.Field, syntax: string): DeclaredField {
  const options = (field.options ?? {}) as Record<string, string | number | boolean | undefined>;
  const ownsGroup = isGroup(field.parent?.get(field.type));
  const presence = featureOf(field, 'field_presence') ?? (syntax === 'proto3' ? 'IMPLICIT' : 'EXPLICIT');
  return {
    name:
      ownsGroup && field.name.toLowerCase() === field.type.toLowerCase()
        ? field.name.toLowerCase()
        : field.name,
    number: field.id,
    type: field.type,
    scope: field.parent?.fullName.slice(1) ?? '',
    isRepeated: field.repeated,
    isImplicit: presence === 'IMPLICIT' && !field.partOf && !field.extend,
    isDelimited: ownsGroup || featureOf(field, 'message_encoding') === 'DELIMITED',
    key: 'keyType' in field ? String(field.keyType) : undefined,
    oneof: options.proto3_optional ? undefined : field.partOf?.name,
    default: options.default,
    jsonName: options.json_name?.toString(),
    extendee: field.extend,
  };
}

function isGroup(object: Protobuf.ReflectionObject | null | undefined): boolean {
  return !!object && 'group' in object && object.group === true;
}

/** Finds a feature of an edition on the object, or on the nearest one around it. */
function featureOf(object: Protobuf.ReflectionObject | null, name: string): string | undefined {
  if (!object) return undefined;
  const features = object.getOption('features') as Record<string, string> | undefined;
  return features?.[name] ?? featureOf(object.parent, name);
}
