export const CHUNK_BYTES = 2 ** 20;

export interface Entry {
  kind: 'file' | 'folder' | 'pipe';
  /** The size in bytes, or zero if it is not known. */
  size: number;
}

/** A file whose bytes can be read in any order. */
export interface RandomFile {
  readonly size: number;
  /** Gives fewer bytes only if the file ends first. The caller may change them. */
  read(start: number, length: number): Promise<Buffer>;
  close(): Promise<void>;
}

export interface StreamOptions {
  start?: number;
  signal?: AbortSignal;
}

/** A place that files are read from. See storage.ts for what each method gives. */
export interface Storage {
  entryAt(path: string): Promise<Entry>;
  entriesIn(folder: string): Promise<Map<string, Entry | undefined>>;
  namesBelow(folder: string): Promise<string[]>;
  pathBeside(path: string, name: string): Promise<string | undefined>;
  stream(path: string, options: StreamOptions): AsyncIterable<Buffer>;
  open(path: string, signal?: AbortSignal): Promise<RandomFile>;
}

/** Picks a name from a list, in another case if it is not there as it is. */
export function nameAmong(names: readonly string[], wanted: string): string | undefined {
  return names.includes(wanted) ? wanted : names.find((name) => name.toLowerCase() === wanted.toLowerCase());
}
