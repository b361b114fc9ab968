// Which reader a layer's records get.
import { FILTERED } from '../../formats/fields/rejection.js';
import type { FileChunk } from '../../formats/files/record-files.js';
import { CsvReader } from '../../formats/records/csv-reader.js';
import type { FieldReader } from '../../formats/records/field-reader.js';
import { JsonReader } from '../../formats/records/json-reader.js';
import { pickerOf } from '../../formats/records/paths.js';
import { TextReader } from '../../formats/records/text-reader.js';
import { columnsOf, type Definition } from '../../model/layer/definition.js';
import { requireModule } from '../../model/modules/modules.js';
import { messageOf, UsageError } from '../../support/errors.js';
import { moduleError } from './refusals.js';

/** For the format `text`. A module's parser gives the whole record too, after the values. */
export function textReader(definition: Definition<unknown>): FieldReader {
  const parse = definition.module && requireModule(definition.module).parse;
  if (!parse) return new TextReader(columnsOf(definition), definition.source);
  const pick = pickerOf(columnsOf(definition));
  return {
    values(bytes, start, end) {
      try {
        // A copy, so that the parser can neither change nor hold on to its neighbours.
        const record = parse(Buffer.from(bytes.subarray(start, end)));
        if (record instanceof Promise) throw new Error('parse must not be async');
        return record === undefined || record === null ? FILTERED : [...pick(record), record];
      } catch (error) {
        return moduleError(error);
      }
    },
  };
}

/** The reader for a chunk of a file. Unless the layer takes text, the format is the file's own. */
export function fileReader(definition: Definition<unknown>, { file, csv }: FileChunk): FieldReader {
  if (definition.source.format === 'text') return textReader(definition);
  try {
    return csv ? new CsvReader(columnsOf(definition), csv) : new JsonReader(columnsOf(definition));
  } catch (error) {
    throw new UsageError(`${file}: ${messageOf(error)}`);
  }
}
