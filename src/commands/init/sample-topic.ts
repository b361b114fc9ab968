import { isUtf8 } from 'node:buffer';
import { RegistryFraming } from '../../formats/framing/registry-framing.js';
import { splitCsvRow } from '../../formats/records/csv.js';
import { FramedJson } from '../../formats/records/framing.js';
import { jsonEncoding } from '../../formats/records/json-encoding.js';
import { headerOf } from '../../formats/records/message-parts.js';
import { NEWEST } from '../../formats/records/reading-rules.js';
import type { RecordColumns } from '../../formats/records/record-columns.js';
import {
  FRAME_BYTES,
  type SchemaFormat,
  type SchemaId,
  schemaIdIn,
  VALUE_SCHEMA_HEADER,
} from '../../formats/records/schema-registry.js';
import { checkTopicName } from '../../model/layer/names.js';
import { requireRegistry, type Services } from '../../model/ports/services.js';
import { readChunks } from '../../model/topics/read-range.js';
import { groupBy, range } from '../../support/arrays.js';
import { TiletideError } from '../../support/errors.js';
import { type KnownFormat, type Messages, PROTO_ADVICE, SAMPLED_BYTES } from './messages.js';
import { SAMPLED_RECORDS } from './sample.js';

const DELIMITERS = [',', ';', '\t', '|'];
/** Binary that merely starts with a zero byte may seem to name a new schema in every message. */
const MOST_SCHEMAS_ASKED = 10;

interface Payload {
  bytes: Buffer;
  kind: 'json' | 'csv' | 'registered' | 'binary';
  schemaId?: SchemaId;
}

/** Reads the newest messages of each partition. */
async function latestMessages({ log }: Services, topic: string): Promise<RecordColumns[]> {
  const offsets = await log.offsets(topic);
  const share = Math.ceil(SAMPLED_RECORDS / offsets.length);
  const reader = log.openReader(topic);
  try {
    const chunks: RecordColumns[] = [];
    for (const [partition, { start, end }] of offsets.entries()) {
      let room = SAMPLED_BYTES / offsets.length;
      const newest = { partition, from: Math.max(start, end - share), to: end };
      for await (const records of readChunks(reader, newest)) {
        chunks.push(records);
        room -= records.bytes.length;
        if (room <= 0) break;
      }
    }
    return chunks;
  } finally {
    reader.close();
  }
}

function isJsonRecord(bytes: Buffer): boolean {
  try {
    return typeof JSON.parse(bytes.toString()) === 'object';
  } catch {
    return false;
  }
}

function payloadOf(records: RecordColumns, index: number): Payload {
  const bytes = records.record(index);
  const header = headerOf(records, index, VALUE_SCHEMA_HEADER);
  const schemaId = schemaIdIn(bytes, 0, bytes.length, header);
  const isFramed = schemaId !== undefined && !header;
  if (isJsonRecord(isFramed ? bytes.subarray(FRAME_BYTES) : bytes)) return { bytes, kind: 'json' };
  if (schemaId !== undefined) return { bytes, kind: 'registered', schemaId };
  const isText = isUtf8(bytes) && !/(?![\t\r\n])\p{Cc}/u.test(bytes.toString());
  return { bytes, kind: isText ? 'csv' : 'binary' };
}

/** Groups items, with the largest group first. */
function byFrequency<T, K>(items: T[], keyOf: (item: T) => K): [K, T[]][] {
  return [...groupBy(items, keyOf)].sort(([, a], [, b]) => b.length - a.length);
}

async function registeredFormat(
  services: Services,
  topic: string,
  payloads: Payload[],
): Promise<SchemaFormat> {
  const registry = requireRegistry(services, `the Avro or Protobuf of ${topic}`);
  const ids = byFrequency(payloads, ({ schemaId = -1 }) => schemaId).map(([id]) => id);
  for (const id of ids.slice(0, MOST_SCHEMAS_ASKED)) {
    const schema = typeof id === 'number' && id < 0 ? undefined : await registry.schemaOf(id, NEWEST);
    if (schema) return schema.format ?? 'avro';
  }
  throw new TiletideError(
    `the topic ${topic} names the schema ${ids[0]}, which the registry lacks; check --registry, or ${PROTO_ADVICE}`,
  );
}

function dialectOf(
  row: string,
  given: readonly string[] | undefined,
): { columns: string[]; delimiter: string } {
  const widthBy = (delimiter: string): number => splitCsvRow(row, delimiter)?.length ?? 0;
  const delimiter = DELIMITERS.reduce((best, other) => (widthBy(other) > widthBy(best) ? other : best));
  const columns = given ? [...given] : range(widthBy(delimiter)).map((column) => `column${column + 1}`);
  return { columns, delimiter };
}

export async function sampleTopic(services: Services, topic: string, known: KnownFormat): Promise<Messages> {
  checkTopicName(topic);
  const chunks = (await latestMessages(services, topic)).map((records) => ({ file: topic, records }));
  if (known.protobuf) return { chunks, source: { topic, format: 'protobuf' }, framing: known.protobuf };
  const all = chunks.flatMap(({ records }) => range(records.length).map((at) => payloadOf(records, at)));
  const [kind, payloads] = byFrequency(all, (payload) => payload.kind).at(0) ?? ['json', []];
  const framing = new FramedJson(jsonEncoding(NEWEST));
  if (kind === 'binary')
    throw new TiletideError(
      `the topic ${topic} holds binary messages that name no schema; ${PROTO_ADVICE}; ` +
        'for any other format, write a layer with a module that parses it',
    );
  if (kind === 'csv') {
    const csv = dialectOf(payloads[payloads.length - 1].bytes.toString(), known.columns);
    const delimiter = csv.delimiter === ',' ? undefined : csv.delimiter;
    return {
      chunks: chunks.map((chunk) => ({ ...chunk, csv })),
      source: { topic, format: 'csv', columns: csv.columns, delimiter },
      framing,
    };
  }
  const format = kind === 'json' ? kind : await registeredFormat(services, topic, payloads);
  if (format === 'json') return { chunks, source: { topic, format }, framing };
  const registry = requireRegistry(services, topic);
  return { chunks, source: { topic, format }, framing: new RegistryFraming(registry, NEWEST, format) };
}
