import { RegistryFraming } from '../../formats/framing/registry-framing.js';
import { cellsOf, splitCsvRow } from '../../formats/records/csv.js';
import { NEWEST } from '../../formats/records/reading-rules.js';
import { RecordColumns } from '../../formats/records/record-columns.js';
import { RecordSource } from '../../formats/records/record-source.js';
import { schemaIdOf, type SchemaRegistry } from '../../formats/records/schema-registry.js';
import type { RecordFormat } from '../../model/layer/definition.js';
import { checkTopicName } from '../../model/layer/names.js';
import { requireRegistry, type Services } from '../../model/ports/services.js';
import { readRange } from '../../model/topics/read-range.js';
import { groupBy, range } from '../../support/arrays.js';
import { parseJson, Sample, SAMPLED_RECORDS } from './sample.js';

const DELIMITERS = [',', ';', '\t', '|'];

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

async function addAvro(sample: Sample, messages: Buffer[], registry: SchemaRegistry): Promise<void> {
  const source = new RecordSource([], new RegistryFraming(registry, NEWEST, 'avro'));
  for (const message of messages) {
    const records = new RecordColumns(message);
    records.push(0, message.length, 0);
    await source.prepare(records, new Set());
    sample.addRecord(source.whole(records, 0));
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
