import { createWriteStream } from 'node:fs';
import { mkdtemp, readdir, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { openRaw } from './byte-source.js';
import type { Bytes } from './peek.js';

/** A file on disk, a pipe, or a member of an archive. */
export interface Source {
  /** The name used in messages. Its ending hints at the format. */
  name: string;
  /** The size in bytes, or zero if it is not known. */
  size: number;
  /** Whether `open` may be called more than once. */
  rereadable: boolean;
  /** Where the same bytes can be read in any order, if they are a file on disk. */
  path?: string;
  open(): Bytes;
  /** Finds the file that has the same name but another ending, in upper or lower case. */
  beside?(ending: string): Promise<Source | undefined>;
}

export function withEnding(name: string, ending: string): string {
  return name.replace(/\.[^./]*$|$/, `.${ending}`);
}

export function sourceOnDisk(path: string, name: string, size: number, signal?: AbortSignal): Source {
  return {
    name,
    size,
    rereadable: true,
    path,
    open: () => openRaw(path, signal),
    async beside(ending) {
      const wanted = withEnding(basename(path), ending);
      const names = (await readdir(dirname(path))).filter(
        (other) => other.toLowerCase() === wanted.toLowerCase(),
      );
      if (names.length === 0) return undefined;
      const found = join(dirname(path), names.includes(wanted) ? wanted : names[0]);
      return sourceOnDisk(found, withEnding(name, ending), (await stat(found)).size, signal);
    },
  };
}

/** Copies bytes to a temporary file, which is removed however `read` ends. */
export async function* spooled<T>(bytes: Bytes, read: (path: string) => AsyncIterable<T>): AsyncGenerator<T> {
  const folder = await mkdtemp(join(tmpdir(), 'tiletide-'));
  try {
    const path = join(folder, 'spool');
    await pipeline(bytes, createWriteStream(path));
    yield* read(path);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
