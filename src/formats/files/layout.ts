import type { CsvDialect } from '../records/csv.js';
import type { Splitter } from './splitter.js';

export interface LayoutHints {
  /** Names the columns of CSV that has no header. */
  columns?: readonly string[];
  delimiter?: string;
  /** The columns that will be read, by which a header is known. */
  fields?: readonly string[];
  encoding?: string;
  /** Takes each line for a record, whatever it holds. */
  asLines?: boolean;
}

export interface Layout {
  /** Undefined for JSON. */
  csv?: CsvDialect;
  /** Where the records start. */
  start: number;
  splitter: Splitter;
  /** What the user should know of it. */
  note?: string;
}
