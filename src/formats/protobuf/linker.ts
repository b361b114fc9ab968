// Joins parsed files into a schema, by resolving the names of types.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { quote } from '../../support/errors.js';
import { BUILT_IN_TEXTS, SHIPPED_IMPORT } from './built-in.js';
import {
  type DeclaredEnum,
  type DeclaredField,
  type DeclaredMessage,
  parseProtoFile,
  type ProtoFile,
} from './proto-file.js';
import { lowerCamelCase, type ProtoField, type ProtoSchema, scalarTypeOf, zeroOf } from './proto-schema.js';

export class Linker {
  private readonly messages = new Map<string, DeclaredMessage>();
  private readonly enums = new Map<string, DeclaredEnum>();
  private readonly extensions: DeclaredField[];

  /** An import in `absent` is an error only if a type is lacking, since many imports define only options. */
  constructor(
    files: ProtoFile[],
    private readonly absent: string[],
  ) {
    for (const file of [...files, ...builtInFiles(files)]) {
      for (const message of file.messages) this.messages.set(message.name, message);
      for (const declared of file.enums) this.enums.set(declared.name, declared);
    }
    this.extensions = files.flatMap(({ extensions }) => extensions);
  }

  /** Makes the schema of these messages and of the types that they use. */
  schemaOf(roots: string[]): ProtoSchema {
    const messages = new Map<string, ProtoField[]>();
    const enums = new Map<string, Record<string, string>>();
    const names = new Set(roots);
    for (const name of names) {
      const values = this.enums.get(name)?.values;
      // The first of several names for a number wins.
      if (values)
        enums.set(
          name,
          Object.fromEntries(values.map(([text, number]) => [number, text]).reverse()) as Record<
            string,
            string
          >,
        );
      if (!this.messages.has(name)) continue;
      const fields = this.fieldsOf(name);
      messages.set(name, fields);
      for (const { type } of fields) names.add(type);
    }
    return { messages: sortedRecord(messages), enums: sortedRecord(enums) };
  }

  fieldsOf(message: string): ProtoField[] {
    const fields = (this.messages.get(message)?.fields ?? []).map((field) => this.link(field));
    const extensions = this.extensions.filter(
      ({ extendee = '', scope }) => this.find(extendee, scope) === message,
    );
    const names = [...fields, ...extensions].map(({ name }) => name);
    for (const extension of extensions) {
      const isUnique = names.indexOf(extension.name) === names.lastIndexOf(extension.name);
      const name = isUnique ? extension.name : joined(extension.scope, extension.name);
      fields.push(this.link({ ...extension, name }));
    }
    fields.sort((a, b) => a.number - b.number);
    const clash = fields.find(({ number }, at) => number === fields[at + 1]?.number);
    if (clash) throw new Error(`${message} has two fields with the number ${clash.number}`);
    return fields;
  }

  private link(declared: DeclaredField): ProtoField {
    const { name, number, key, oneof, jsonName } = declared;
    const type = this.typeOf(declared);
    const message = this.messages.get(type);
    if (message?.isMapEntry && declared.isRepeated) return this.link(asMap(declared, message));

    const field: ProtoField = { name, number, type };
    if (declared.isRepeated) field.repeated = true;
    if (key) field.key = key;
    if (message && declared.isDelimited && !key) field.delimited = true;
    if (oneof) field.oneof = oneof;
    const fallback = message || declared.isRepeated ? undefined : this.defaultOf(declared, type);
    if (fallback !== undefined) field.default = fallback;
    if (jsonName && jsonName !== lowerCamelCase(name)) field.jsonName = jsonName;
    return field;
  }

  private defaultOf(declared: DeclaredField, type: string): ProtoField['default'] {
    const given = declared.default;
    if (typeof given === 'number') return Number.isFinite(given) ? given + 0 : String(given);
    if (given !== undefined || !(declared.isImplicit || declared.key)) return given;
    return this.enums.get(type)?.values.at(0)?.[0] ?? zeroOf(type);
  }

  private typeOf({ type, scope, name }: DeclaredField): string {
    const found = scalarTypeOf(type) ?? this.find(type, scope);
    if (found) return found;
    const hint =
      this.absent.length > 0 ? `; these imports were not found: ${this.absent.map(quote).join(', ')}` : '';
    throw new Error(`the type ${type} of ${joined(scope, name)} is not defined${hint}`);
  }

  /** Looks for a type from the innermost scope outwards. */
  private find(type: string, scope: string): string | undefined {
    const isAbsolute = type.startsWith('.');
    const parts = isAbsolute ? [] : scope.split('.');
    for (let length = parts.length; length >= 0; length--) {
      const name = joined(parts.slice(0, length).join('.'), isAbsolute ? type.slice(1) : type);
      if (this.messages.has(name) || this.enums.has(name)) return name;
    }
    return undefined;
  }
}

/** A registry spells a map out as a list of entries when the schema came to it from generated code. */
function asMap(list: DeclaredField, entry: DeclaredMessage): DeclaredField {
  const [key, value] = [1, 2].map((wanted) => entry.fields.find(({ number }) => number === wanted));
  if (!key || !value || !scalarTypeOf(key.type))
    throw new Error(`the map entry ${entry.name} needs a scalar key and a value`);
  return { ...list, isRepeated: false, key: key.type, type: value.type, scope: value.scope };
}

function builtInFiles(files: ProtoFile[]): ProtoFile[] {
  const builtIn = BUILT_IN_TEXTS.map(parseProtoFile);
  const names = new Set(files.flatMap(({ imports }) => imports));
  for (const name of names) {
    if (!SHIPPED_IMPORT.test(name)) continue;
    const path = createRequire(import.meta.url).resolve(`protobufjs/${name}`);
    const file = parseProtoFile(readFileSync(path, 'utf8'));
    builtIn.push(file);
    for (const imported of file.imports) names.add(imported);
  }
  return builtIn;
}

function joined(scope: string, name: string): string {
  return scope ? `${scope}.${name}` : name;
}

function sortedRecord<T>(map: Map<string, T>): Record<string, T> {
  return Object.fromEntries([...map].sort(([a], [b]) => (a < b ? -1 : 1)));
}
