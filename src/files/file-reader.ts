import type { FileChunk } from './record-files.js';
import { CsvReader } from '../records/csv-reader.js';
import type { FieldReader } from '../records/field-reader.js';
import { JsonReader } from '../records/json-reader.js';
import { messageOf, UsageError } from '../support/errors.js';

/** The reader for a chunk of a file, whose format is the file's own whatever the layer's topic holds. */
export function fileReader(fields: readonly string[], { file, csv }: FileChunk): FieldReader {
  try {
    return csv ? new CsvReader(fields, csv) : new JsonReader(fields);
  } catch (error) {
    throw new UsageError(`${file}: ${messageOf(error)}`);
  }
}
