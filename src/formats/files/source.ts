import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { scratchFolder } from '../../support/scratch-folder.js';
import { entryAt, nameOf, pathBeside } from '../storage/storage.js';
import { openRaw } from './byte-source.js';
import type { Bytes } from './peek.js';

/** A file on disk or on a server, a pipe, or a member of an archive. */
export interface Source {
  /** The name used in messages. Its ending hints at the format. */
  name: string;
  /** The size in bytes, or zero if it is not known. */
  size: number;
  /** Whether `open` may be called more than once. */
  rereadable: boolean;
  /** Where the same bytes can be read in any order, if they are a file of their own. */
  path?: string;
  open(): Bytes;
  /** Finds the file that has the same name but another ending, in upper or lower case. */
  beside?(ending: string): Promise<Source | undefined>;
}

export function withEnding(name: string, ending: string): string {
  return name.replace(/\.[^./]*$|$/, `.${ending}`);
}

export function sourceAt(path: string, name: string, size: number, signal?: AbortSignal): Source {
  return {
    name,
    size,
    rereadable: true,
    path,
    open: () => openRaw(path, signal),
    async beside(ending) {
      const found = await pathBeside(path, withEnding(nameOf(path), ending));
      if (found === undefined) return undefined;
      return sourceAt(found, withEnding(name, ending), (await entryAt(found)).size, signal);
    },
  };
}

/** Copies bytes to a temporary file, which is removed however `read` ends. */
export async function* spooled<T>(bytes: Bytes, read: (path: string) => AsyncIterable<T>): AsyncGenerator<T> {
  const folder = await scratchFolder();
  try {
    const path = join(folder.path, 'spool');
    await pipeline(bytes, createWriteStream(path));
    yield* read(path);
  } finally {
    await folder.remove();
  }
}
