import { TiletideError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { Table } from '../parquet/table.js';
import type { CsvDialect } from '../records/csv.js';
import type { RecordColumns } from '../records/record-columns.js';
import { entriesIn, entryAt, pathIn, shownPath } from '../storage/storage.js';
import type { Entry } from '../storage/storage-types.js';
import { fileError, STANDARD_INPUT } from './byte-source.js';
import { isDataName, isHidden, leftOut, noDataIn, withoutSideFiles } from './file-names.js';
import type { LayoutHints } from './layout.js';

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
  /** The columns of Parquet rows. With a table, the records are not text, and are read by `tableEncoding`. */
  table?: Table;
  /** Each record's position is its line, or its number in a file that has no lines. */
  records: RecordColumns;
  /** The share of all the files that has been read, if their sizes are known. */
  fraction?: number;
}

/** Lists the files that the paths name. A folder stands for the data files in and below it. */
export async function listFiles(
  paths: readonly string[],
  logger: Logger,
  hints: LayoutHints = {},
): Promise<InputFile[]> {
  const files: InputFile[] = [];
  for (const path of paths) {
    const found = await filesAt(path, logger, hints).catch((error: unknown) => {
      throw fileError(path, error);
    });
    if (found.length === 0) throw new TiletideError(`${path}: ${noDataIn('folder', hints)}`);
    for (const file of found) files.push(file);
  }
  return files;
}

async function filesAt(
  path: string,
  logger: Logger,
  hints: LayoutHints,
  known?: Entry,
): Promise<InputFile[]> {
  if (path === STANDARD_INPUT) return [{ path, name: 'standard input', size: 0, rereadable: false }];
  const { kind, size } = known ?? (await entryAt(path));
  if (kind !== 'folder') return [{ path, name: shownPath(path), size, rereadable: kind === 'file' }];
  const entries = await entriesIn(path);
  const files: InputFile[][] = [];
  for (const name of withoutSideFiles([...entries.keys()])
    .filter((name) => !isHidden(name))
    .sort()) {
    const child = pathIn(path, name);
    const entry = entries.get(name) ?? (await entryAt(child));
    if (isDataName(name, hints) || entry.kind === 'folder')
      files.push(await filesAt(child, logger, hints, entry));
    else logger.warn(leftOut(child));
  }
  return files.flat();
}
