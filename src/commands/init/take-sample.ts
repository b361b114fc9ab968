// Decodes sampled messages into the values of their records' fields.
import { isUtf8 } from 'node:buffer';
import { WGS84 } from '../../core/crs/crs.js';
import { crsNamed } from '../../core/crs/crs-names.js';
import { Unreadable } from '../../formats/fields/raw-values.js';
import { cellsOf } from '../../formats/records/csv.js';
import { itemPlaceOf } from '../../formats/records/items.js';
import { headerNames, headerOf, keyOf } from '../../formats/records/message-parts.js';
import { RawColumn } from '../../formats/records/raw-column.js';
import type { RecordColumns } from '../../formats/records/record-columns.js';
import { RecordSource } from '../../formats/records/record-source.js';
import { guessList, type ListGuess } from './guess-list.js';
import type { Messages } from './messages.js';
import { isContainer, type Members, Sample, SAMPLED_RECORDS } from './sample.js';

/** Only this many messages, of at most this size together, are searched for a list. */
const SEARCHED = { messages: 1000, bytes: 4 * 2 ** 20 };

export interface Samples extends ListGuess {
  records: Sample;
  /** The fields beside the list, as `$message.PATH`. */
  outside: Sample;
  /** The keys and headers that are text, as `$key` and `$headers.NAME`. */
  envelopes: Sample;
  /** The fields of the keys, as `$key.PATH`, or `$key` where they have none. */
  keys: Sample;
}

function firstMessages({ chunks }: Messages, source: RecordSource): Members[] {
  const messages: Members[] = [];
  let bytes = 0;
  for (const { records } of chunks.filter(({ csv }) => !csv))
    for (let index = 0; index < records.length; index++) {
      if (messages.length >= SEARCHED.messages || bytes >= SEARCHED.bytes) return messages;
      const message = source.whole(records, index);
      if (!isContainer(message)) continue;
      messages.push(message);
      bytes += records.ends[index] - records.starts[index];
    }
  return messages;
}

function addEnvelope(sample: Sample, messages: RecordColumns, index: number): void {
  // Serializers and connectors keep their own affairs in headers that start with two underscores.
  const headers = headerNames(messages, index).filter((name) => name !== '' && !name.startsWith('__'));
  const parts = [
    keyOf(messages, index),
    ...headers.map((name) => headerOf(messages, index, Buffer.from(name))),
  ];
  sample.addRow(
    ['$key', ...headers.map((name) => `$headers.${name}`)],
    parts.map((part) => (part && isUtf8(part) && !part.includes(0) ? part.toString() : undefined)),
  );
}

/** Gives the system that a GeoJSON object names, unless that is longitude and latitude. */
function crsOf(object: unknown): string | undefined {
  const name = (object as { crs?: { properties?: Members } } | null | undefined)?.crs?.properties?.name;
  const crs = typeof name === 'string' ? crsNamed(name) : undefined;
  return crs === WGS84 ? undefined : crs;
}

function addRecords(sample: Sample, source: RecordSource, messages: RecordColumns): void {
  for (const records of source.recordsOf(messages))
    for (let index = 0; index < records.length; index++) {
      if (sample.records === SAMPLED_RECORDS) return;
      if (source.each !== undefined && itemPlaceOf(records, index) === undefined) continue;
      const record = source.whole(records, index);
      sample.addRecord(record);
      sample.crs ??= records.crs ?? crsOf(record);
    }
}

function parsedIfJson(text: string): unknown {
  try {
    return /^\s*\{/.test(text) ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}

async function keysOf({ chunks, framing }: Messages): Promise<Sample> {
  const sample = new Sample();
  const source = new RecordSource(['$key'], framing, { keys: framing.fetchSchemas && framing });
  const column = new RawColumn();
  for (const { records } of chunks.filter(({ records, csv }) => records.envelopes && !csv)) {
    await source.prepare(records, new Set());
    for (let index = 0; index < records.length && sample.records < SEARCHED.messages; index++) {
      if (source.readInto(records, index, [column], 0) !== undefined) continue;
      const key = column.valueAt(0, records.bytes);
      if (!(key instanceof Unreadable))
        sample.addRecord({ $key: typeof key === 'string' ? parsedIfJson(key) : key });
    }
  }
  return sample;
}

export async function takeSample(messages: Messages): Promise<Samples> {
  const { chunks, framing } = messages;
  const ofMessages = new RecordSource([], framing);
  const unknownSchemas = new Set<number | string>();
  for (const { records } of chunks) await ofMessages.prepare(records, unknownSchemas);
  const first = firstMessages(messages, ofMessages);
  const list = messages.source.each === undefined ? guessList(first) : { each: messages.source.each };
  const samples = {
    ...list,
    records: new Sample(),
    outside: new Sample(true),
    envelopes: new Sample(),
    keys: await keysOf(messages),
  };

  const ofRecords = new RecordSource([], framing, { each: list.each });
  for (const { records, csv } of chunks) {
    if (!csv) addRecords(samples.records, ofRecords, records);
    for (let index = 0; index < records.length; index++) {
      if (records.envelopes) addEnvelope(samples.envelopes, records, index);
      if (!csv || samples.records.records === SAMPLED_RECORDS) continue;
      const cells = cellsOf(records.record(index).toString(), csv);
      if (Array.isArray(cells)) samples.records.addRow(csv.columns, cells, csv.styles);
    }
  }
  for (const message of list.each === undefined ? [] : first) {
    samples.outside.addRecord({ $message: message });
    samples.records.crs ??= crsOf(message);
  }
  return samples;
}
