import { BatchFields } from '../../src/formats/records/batch-fields.js';
import { RecordColumns } from '../../src/formats/records/record-columns.js';

/** The batch's fields, with one record read into it. */
export function fieldsOfRecord(fields, reader, bytes, start = 0, end = bytes.length) {
  const records = new RecordColumns(bytes);
  records.push(start, end, 0);
  fields.batch.read(reader, records, 0, 1);
  return fields;
}

const fieldsByCount = new Map();

/** The first `count` fields of a record as numbers, or its rejection. */
export function readNumbers(reader, count, bytes, start, end) {
  const names = Array.from({ length: count }, (_, index) => `field ${index}`);
  if (!fieldsByCount.has(count)) fieldsByCount.set(count, new BatchFields(undefined, names, undefined));
  const fields = fieldsOfRecord(fieldsByCount.get(count), reader, bytes, start, end);
  const numbers = names.map((name) => fields.numbers(name)()[0]);
  return fields.batch.outcomes[0] ?? numbers;
}

/** The same reader, without its scanning of bytes. */
export const withoutScan = (reader) => ({
  styles: reader.styles,
  values: (...place) => reader.values(...place),
});
