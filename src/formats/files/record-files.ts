import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { TiletideError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { CsvDialect } from '../records/csv.js';
import type { RecordColumns } from '../records/record-columns.js';
import { asUtf8, fileError, openRaw, STANDARD_INPUT } from './byte-source.js';
import { detectLayout } from './detect-layout.js';
import { GUESSED_ENCODING } from './encodings.js';
import type { LayoutHints } from './layout.js';
import { type Bytes, peek, withoutFirst } from './peek.js';
import { countLines, splitRecords } from './splitter.js';

const DATA_FILE = /(\.(csv|tsv|txt|log|json|geojson|ndjson|jsonl|geojsonl)|^part-[\w-]+)(\.gz)?$/i;
/** Hidden files, and markers such as Spark's `_SUCCESS`. */
const NOT_DATA = /^[._]/;
const HEAD_BYTES = 2 ** 20;
const HEAD_LINES = 3;

export interface InputFile {
  path: string;
  /** The name used for the file in messages. */
  name: string;
  /** The size in bytes, or zero if it is not known. */
  size: number;
  /** Whether the file can be read again, which a pipe cannot. */
  rereadable: boolean;
}

export interface FileChunk {
  file: string;
  /** The CSV dialect, or undefined if the file is not CSV. */
  csv?: CsvDialect;
  /** Each record's position is its line. */
  records: RecordColumns;
  /** The share of all the files that has been read, if their sizes are known. */
  fraction?: number;
}

/** Lists the files that the paths name. A folder stands for the data files in and below it. */
export async function listFiles(paths: readonly string[], logger: Logger): Promise<InputFile[]> {
  const files: InputFile[] = [];
  for (const path of paths) {
    const found = await filesAt(path, logger).catch((error: unknown) => {
      throw fileError(path, error);
    });
    if (found.length === 0)
      throw new TiletideError(`${path}: the folder holds no CSV, TSV, JSON, NDJSON or GeoJSON file`);
    for (const file of found) files.push(file);
  }
  return files;
}

async function filesAt(path: string, logger: Logger): Promise<InputFile[]> {
  if (path === STANDARD_INPUT) return [{ path, name: 'standard input', size: 0, rereadable: false }];
  const entry = await stat(path);
  if (!entry.isDirectory()) return [{ path, name: path, size: entry.size, rereadable: entry.isFile() }];
  const files: InputFile[][] = [];
  for (const name of (await readdir(path)).filter((name) => !NOT_DATA.test(name)).sort()) {
    const child = join(path, name);
    if (DATA_FILE.test(name) || (await stat(child)).isDirectory()) files.push(await filesAt(child, logger));
    else logger.warn(`${child} is left out, since its name is not that of a data file`);
  }
  return files.flat();
}

/** Streams the records of files, a buffer at a time. */
export async function* readFiles(
  files: readonly InputFile[],
  hints: LayoutHints,
  logger: Logger,
  signal?: AbortSignal,
): AsyncGenerator<FileChunk> {
  const total = files.every((file) => file.rereadable)
    ? files.reduce((size, file) => size + file.size, 0)
    : 0;
  let bytesRead = 0;
  async function* counted(raw: Bytes): AsyncGenerator<Buffer> {
    for await (const chunk of raw) {
      bytesRead += chunk.length;
      yield chunk;
    }
  }

  for (const { path, name } of files) {
    try {
      const onGuess = (): void =>
        logger.warn(
          `${name} is not UTF-8, and is read as ${GUESSED_ENCODING}; source.encoding, or --encoding for publish, names another`,
        );
      const text = asUtf8(counted(openRaw(path, signal)), { encoding: hints.encoding, onGuess });
      const [head, bytes] = await peek(text, showsLayout);
      const { csv, start, splitter, note } = detectLayout(path, head, hints);
      if (note) logger.warn(`${name}: ${note}`);
      for await (const records of splitRecords(withoutFirst(start, bytes), splitter)) {
        yield { file: name, csv, records, fraction: total > 0 ? bytesRead / total : undefined };
      }
    } catch (error) {
      signal?.throwIfAborted();
      throw fileError(name, error);
    }
  }
}

/**
 * Tests whether enough of a file has been read to detect its layout. A few lines usually suffice, which avoids waiting
 * on a slow pipe, but the start of a GeoJSON collection may take more.
 */
function showsLayout(head: Buffer): boolean {
  if (head.length >= HEAD_BYTES) return true;
  const text = head.toString('latin1').trimStart();
  const opensDocument = /^\{[^\n]*[^}\s]\s*\n|^\{\s*\n/.test(text);
  return !opensDocument && countLines(head, head.length - text.length, head.length) >= HEAD_LINES;
}
