// Makes schemas from the text of .proto files, which a registry or the user supplies.
import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { messageOf, quote } from '../../support/errors.js';
import { fileError, readWholeText } from '../files/byte-source.js';
import { BUILT_IN_IMPORT } from './built-in.js';
import { Linker } from './linker.js';
import { type DeclaredMessage, MAX_PROTO_BYTES, parseProtoFile, type ProtoFile } from './proto-file.js';
import type { ProtoSchema } from './proto-schema.js';

export type { ProtoSchema } from './proto-schema.js';

const MOST_CHOICES = 40;

export interface ParsedProto {
  schema: ProtoSchema;
  /**
   * Gives the full name of the message at Confluent's indexes. As in Confluent's own reader, only messages that the
   * text spells out are counted, so the entry of a `map<K, V>` is not.
   */
  messageAt: (indexes: number[]) => string | undefined;
}

/** `imports` holds the files that the text imports, and those that they import in turn. */
export function parseProto(text: string, imports: { name: string; text: string }[]): ParsedProto {
  const main = parseProtoFile(text);
  const texts = new Map(imports.map(({ name, text }) => [name, text]));
  const files = [main, ...[...texts].map(([name, text]) => parseImport(name, text))];
  const imported = new Set(files.flatMap((file) => file.imports));
  const absent = [...imported].filter((name) => !texts.has(name) && !BUILT_IN_IMPORT.test(name));
  return {
    schema: new Linker(files, absent).schemaOf(namesOf(main.messages)),
    messageAt: (indexes) => {
      let message: DeclaredMessage | undefined;
      for (const index of indexes) {
        message = index < 0 ? undefined : (message?.nested ?? main.topLevel).at(index);
        if (!message || message.isMapEntry) return undefined;
      }
      return message?.name;
    },
  };
}

/** Reads a file with its imports. The schema holds the message, whose full name is returned, and the types it uses. */
export async function loadProtoFile(
  path: string,
  message: string | undefined,
): Promise<{ schema: ProtoSchema; message: string }> {
  // The files are keyed by their paths, so that each is read once under whatever name it is imported.
  const files = new Map([[resolve(path), await readProtoFile(path)]]);
  const absent = new Set<string>();
  for (const [importer, { imports }] of files) {
    for (const name of imports.filter((each) => !BUILT_IN_IMPORT.test(each))) {
      const found = findAbove(resolve(path), name) ?? findAbove(importer, name);
      if (!found) absent.add(name);
      else if (!files.has(found)) files.set(found, await readProtoFile(found));
    }
  }
  try {
    const parsed = [...files.values()];
    const linker = new Linker(parsed, [...absent]);
    const name = message === undefined ? onlyRootOf(parsed[0], linker) : messageNamed(message, parsed);
    return { schema: linker.schemaOf([name]), message: name };
  } catch (error) {
    throw fileError(path, error);
  }
}

function parseImport(name: string, text: string): ProtoFile {
  try {
    return parseProtoFile(text);
  } catch (error) {
    throw new Error(`in the import ${quote(name)}: ${messageOf(error)}`, { cause: error });
  }
}

async function readProtoFile(path: string): Promise<ProtoFile> {
  const text = await readWholeText(path, MAX_PROTO_BYTES);
  try {
    return parseProtoFile(text);
  } catch (error) {
    throw fileError(path, error);
  }
}

/** Looks for an import in a file's folder, and then in each folder above it. */
function findAbove(path: string, name: string): string | undefined {
  const folder = dirname(path);
  if (folder === path) return undefined;
  return existsSync(join(folder, name)) ? join(folder, name) : findAbove(folder, name);
}

/** An imported message may be named too, since a file of extensions declares none of the feed's own. */
function messageNamed(wanted: string, files: ProtoFile[]): string {
  const names = namesOf(files.flatMap(({ messages }) => messages));
  const full = wanted.replace(/^\./, '');
  if (names.includes(full)) return full;
  const found = names.filter((name) => name.endsWith(`.${wanted}`));
  if (found.length === 1) return found[0];
  if (found.length > 1) throw new Error(`several messages are named ${quote(wanted)}; ${choices(found)}`);
  throw new Error(`no message is named ${quote(wanted)}; ${choices(names)}`);
}

function onlyRootOf(file: ProtoFile, linker: Linker): string {
  const names = namesOf(file.topLevel);
  const used = new Set<string>();
  for (const user of namesOf(file.messages))
    for (const { type } of linker.fieldsOf(user)) if (!`${user}.`.startsWith(`${type}.`)) used.add(type);
  const roots = names.filter((name) => !used.has(name));
  if (roots.length === 1) return roots[0];
  throw new Error(`the message to read must be named; ${choices(names)}`);
}

function namesOf(messages: DeclaredMessage[]): string[] {
  return messages.filter(({ isMapEntry }) => !isMapEntry).map(({ name }) => name);
}

function choices(names: string[]): string {
  if (names.length === 0) return 'the file declares none';
  const more = names.length > MOST_CHOICES ? `, and ${names.length - MOST_CHOICES} more` : '';
  return `the choices are ${names.slice(0, MOST_CHOICES).join(', ')}${more}`;
}
