import type { CsvDialect } from '../records/csv.js';
import type { Splitter } from './splitter.js';

export interface LayoutHints {
  /** The column names of a CSV file that has no header. */
  columns?: readonly string[];
  delimiter?: string;
  /** The columns that will be read. The header is recognised by these names. */
  fields?: readonly string[];
  encoding?: string;
  /** Whether each line is one record, whatever it holds. */
  asLines?: boolean;
  /** The path of the list whose items are the records. Each JSON document is then one message, and is not split. */
  each?: string;
  /** Whether each file is one binary message, as a file of Protobuf is. */
  asMessages?: boolean;
}

export interface Layout {
  /** The CSV dialect, or undefined if the file is not CSV. */
  csv?: CsvDialect;
  /** The byte offset at which the records start. */
  start: number;
  splitter: Splitter;
  /** A warning for the user about the detected layout. */
  note?: string;
}
