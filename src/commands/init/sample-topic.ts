import { AvroReader } from '../../formats/records/avro-reader.js';
import { cellsOf, splitCsvRow } from '../../formats/records/csv.js';
import { RecordColumns } from '../../formats/records/record-columns.js';
import {
  type RegisteredSchema,
  schemaIdOf,
  type SchemaRegistry,
} from '../../formats/records/schema-registry.js';
import { parseWriterSchema, type WriterSchema } from '../../formats/records/writer-schema.js';
import type { RecordFormat } from '../../model/layer/definition.js';
import { checkTopicName } from '../../model/layer/names.js';
import { requireRegistry, type Services } from '../../model/ports/services.js';
import { readRange } from '../../model/topics/read-range.js';
import { groupBy, range } from '../../support/arrays.js';
import { parseJson, Sample, SAMPLED_RECORDS } from './sample.js';

const DELIMITERS = [',', ';', '\t', '|'];
const DEEPEST_PATH = 6;

/** Reads the newest messages of each partition. */
async function latestMessages({ log }: Services, topic: string): Promise<Buffer[]> {
  const offsets = await log.offsets(topic);
  const share = Math.ceil(SAMPLED_RECORDS / offsets.length);
  const reader = log.openReader(topic);
  try {
    const lists: Buffer[][] = [];
    for (const [partition, { start, end }] of offsets.entries())
      lists.push(await readRange(reader, { partition, from: Math.max(start, end - share), to: end }));
    return lists.flat();
  } finally {
    reader.close();
  }
}

/** Lists the paths of a schema's scalar values, including the first two items of each array. */
function pathsIn(schema: WriterSchema, path: string[] = []): string[] {
  if (path.length > DEEPEST_PATH || schema.kind === 'map') return [];
  if (schema.kind === 'union') return schema.branches.flatMap((branch) => pathsIn(branch, path));
  if (schema.kind === 'record')
    return schema.fields.flatMap((field) => pathsIn(field.schema, [...path, field.name]));
  if (schema.kind === 'array') return ['0', '1'].flatMap((item) => pathsIn(schema.items, [...path, item]));
  return [path.join('.')];
}

/**
 * Lists a schema's paths, or none if it cannot be parsed. Its records are then left out of the sample, as a layer would
 * reject them.
 */
function pathsOf({ text, references }: RegisteredSchema): string[] {
  try {
    return [...new Set(pathsIn(parseWriterSchema(text, references)))];
  } catch {
    return [];
  }
}

async function addAvro(sample: Sample, messages: Buffer[], registry: SchemaRegistry): Promise<void> {
  for (const [id, alike] of groupBy(messages, (message) => schemaIdOf(message, 0, message.length))) {
    const schema = id === undefined ? undefined : await registry.schemaOf(id);
    if (!schema) continue;
    const paths = pathsOf(schema);
    const reader = new AvroReader(paths, () => Promise.resolve(schema));
    const first = new RecordColumns(alike[0]);
    first.push(0, alike[0].length, 0);
    await reader.prepare(first, new Set());
    for (const message of alike) {
      const values = reader.values(message, 0, message.length);
      if (Array.isArray(values)) sample.addRow(paths, values);
    }
  }
}

function addCsv(sample: Sample, messages: Buffer[], given: readonly string[] | undefined): void {
  const rows = messages.map(String);
  const widthBy = (delimiter: string): number => splitCsvRow(rows[rows.length - 1], delimiter)?.length ?? 0;
  const delimiter = DELIMITERS.reduce((best, other) => (widthBy(other) > widthBy(best) ? other : best));
  const columns = given ? [...given] : range(widthBy(delimiter)).map((column) => `column${column + 1}`);
  sample.source = { ...sample.source, columns, ...(delimiter !== ',' && { delimiter }) };
  for (const row of rows) {
    const cells = cellsOf(row, { columns, delimiter });
    if (Array.isArray(cells)) sample.addRow(columns, cells);
  }
}

function formatOf(message: Buffer): RecordFormat {
  if (schemaIdOf(message, 0, message.length) !== undefined) return 'avro';
  return typeof parseJson(message) === 'object' ? 'json' : 'csv';
}

export async function sampleTopic(
  services: Services,
  topic: string,
  columns: readonly string[] | undefined,
): Promise<Sample> {
  checkTopicName(topic);
  const sample = new Sample();
  const byFormat = [...groupBy(await latestMessages(services, topic), formatOf)];
  if (byFormat.length === 0) return sample;
  const [[format, messages]] = byFormat.sort(([, a], [, b]) => b.length - a.length);
  sample.source = { topic, format };
  if (format === 'avro') await addAvro(sample, messages, requireRegistry(services, `the Avro of ${topic}`));
  else if (format === 'csv') addCsv(sample, messages, columns);
  else for (const message of messages) sample.addJson(message);
  return sample;
}
