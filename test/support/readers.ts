import { RegistryFraming } from '../../src/formats/framing/registry-framing.js';
import { BatchFields } from '../../src/formats/records/batch-fields.js';
import { Unframed } from '../../src/formats/records/framing.js';
import { NEWEST } from '../../src/formats/records/reading-rules.js';
import { RecordColumns } from '../../src/formats/records/record-columns.js';
import { RecordSource } from '../../src/formats/records/record-source.js';

/** Some buffers as the records of one. */
export function recordsOf(...messages) {
  const records = new RecordColumns(Buffer.concat(messages));
  let end = 0;
  messages.forEach(({ length }, position) => records.push(end, (end += length), position));
  return records;
}

export const sourceOf = (reader) =>
  reader instanceof RecordSource ? reader : new RecordSource([], new Unframed({ reader: () => reader }));

/** A source of Avro whose registry has one schema, with the id 1. */
export async function avroSource(fields, schema, references = []) {
  const registered = {
    text: JSON.stringify(schema),
    references: references.map((each) => ({ name: each.name, text: JSON.stringify(each) })),
  };
  const registry = { schemaOf: async (id) => (id === 1 ? registered : undefined) };
  const source = new RecordSource(fields, new RegistryFraming(registry, NEWEST, 'avro'));
  await source.prepare(recordsOf(Buffer.from([0, 0, 0, 0, 1])), new Set());
  return source;
}

/** The batch's fields, with one record read into it. */
export function fieldsOfRecord(fields, reader, bytes, start = 0, end = bytes.length) {
  const records = new RecordColumns(bytes);
  records.push(start, end, 0);
  fields.batch.read(sourceOf(reader), records, 0, 1);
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
