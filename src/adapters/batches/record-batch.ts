// Kafka's record batch, version 2. The embedded log stores the same bytes.
import { crc32c } from '@node-rs/crc32';
import { ENVELOPE_SIZE, RecordColumns } from '../../formats/records/record-columns.js';
import { BATCH_BYTES, type Message, type ReadRange } from '../../model/ports/log.js';
import { splitByWeight, sum } from '../../support/arrays.js';
import { ByteReader, ByteWriter } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';

const MAGIC = 2;
/** A batch starts with its base offset and its length. The length does not count these bytes. */
const PREFIX_BYTES = 12;
const CHECKSUM_AT = 17;
const CHECKSUMMED_FROM = 21;
const CODEC_MASK = 0x07;
const STAMPED_BY_BROKER = 0x08;
const TRANSACTIONAL = 0x10;
const CONTROL = 0x20;
const RECORD_OVERHEAD_BYTES = 16;
const FIXED_RECORD_BYTES = 3;

export interface RecordBatch {
  baseOffset: number;
  /** The offset after the batch's last record, even if compaction has removed that record. */
  nextOffset: number;
  /** The epoch of the leader that wrote the batch, or undefined in a log without leaders. */
  epoch?: number;
  /** The newest timestamp of its records, or -1. */
  time: number;
  /** The time that the records' timestamps count from, or undefined if the broker stamped them all with `time`. */
  baseTime?: number;
  producerId: bigint;
  transactional: boolean;
  /** Whether the batch holds a transaction's marker in place of records. */
  control: boolean;
  codec: number;
  count: number;
  /** The records, compressed by the codec. */
  body: Buffer;
}

/** Lets a broker recognise a batch that is sent twice. */
export interface ProducerStamp {
  id: bigint;
  epoch: number;
  sequence: number;
}

const UNSTAMPED: ProducerStamp = { id: -1n, epoch: -1, sequence: -1 };

/** Groups messages so that each group makes a batch that a broker accepts. */
export function splitIntoBatches(messages: Message[]): Message[][] {
  const weigh = ({ key, value }: Message): number =>
    RECORD_OVERHEAD_BYTES + lengthOf(key ?? null) + lengthOf(value);
  return splitByWeight(messages, weigh, BATCH_BYTES);
}

const batch = new ByteWriter();

export function encodeBatch(messages: Message[], baseOffset: number, producer = UNSTAMPED): Buffer {
  const now = Date.now();
  batch.int64(baseOffset);
  batch.int32(0); // The length, set below.
  batch.int32(-1); // The leader's epoch.
  batch.byte(MAGIC);
  batch.int32(0); // The checksum, set below.
  batch.int16(0); // Attributes.
  batch.int32(messages.length - 1);
  batch.int64(now);
  batch.int64(now);
  batch.length = batch.reserve(8).writeBigInt64BE(producer.id, batch.length);
  batch.int16(producer.epoch);
  batch.int32(producer.sequence);
  batch.int32(messages.length);
  messages.forEach(({ key = null, value }, index) => {
    const keyLength = lengthOf(key);
    const valueLength = lengthOf(value);
    batch.zigzag(FIXED_RECORD_BYTES + zigzagBytes(index) + fieldBytes(keyLength) + fieldBytes(valueLength));
    batch.byte(0); // Attributes.
    batch.byte(0); // The distance from the batch's timestamp.
    batch.zigzag(index);
    writeField(key, keyLength);
    writeField(value, valueLength);
    batch.byte(0); // Headers.
  });
  const bytes = batch.take();
  bytes.writeInt32BE(bytes.length - PREFIX_BYTES, 8);
  bytes.writeUInt32BE(crc32c(bytes.subarray(CHECKSUMMED_FROM)), CHECKSUM_AT);
  return bytes;
}

function lengthOf(field: Message['value']): number {
  return typeof field === 'string' ? Buffer.byteLength(field) : (field?.length ?? -1);
}

function zigzagBytes(value: number): number {
  return value < 64 ? 1 : Math.ceil((33 - Math.clz32(value)) / 7);
}

function fieldBytes(length: number): number {
  return zigzagBytes(length) + Math.max(0, length);
}

function writeField(field: Message['value'], length: number): void {
  batch.zigzag(length);
  if (typeof field === 'string') batch.length += batch.reserve(length).write(field, batch.length);
  else if (field) batch.raw(field);
}

/** Yields the complete batches in a buffer. A broker may cut off the last batch, which is then left out. */
export function* batchesIn(bytes: Buffer): Generator<RecordBatch> {
  for (let start = 0; start + PREFIX_BYTES <= bytes.length;) {
    const end = start + PREFIX_BYTES + bytes.readUInt32BE(start + 8);
    if (end > bytes.length) return;
    yield readBatch(bytes.subarray(start, end));
    start = end;
  }
}

function readBatch(bytes: Buffer): RecordBatch {
  const reader = new ByteReader(bytes);
  const baseOffset = reader.int64();
  reader.skip(4); // The length.
  const epoch = reader.int32();
  const magic = reader.byte();
  if (magic !== MAGIC) {
    throw new CorruptDataError(
      `the batch at offset ${baseOffset} has message format ${magic}; only ${MAGIC} (Kafka 0.11 and later) is read`,
    );
  }
  if (reader.int32() >>> 0 !== crc32c(bytes.subarray(CHECKSUMMED_FROM))) {
    throw new CorruptDataError(`the batch at offset ${baseOffset} is damaged: its checksum does not match`);
  }
  const attributes = reader.int16();
  const nextOffset = baseOffset + reader.int32() + 1;
  const baseTime = reader.int64();
  const time = reader.int64();
  const producerId = bytes.readBigInt64BE(reader.skip(8));
  reader.skip(6); // The producer's epoch and sequence.
  const count = reader.int32();
  if (count < 0) throw new CorruptDataError(`the batch at offset ${baseOffset} counts ${count} records`);
  return {
    baseOffset,
    nextOffset,
    epoch: epoch < 0 ? undefined : epoch,
    time,
    baseTime: attributes & STAMPED_BY_BROKER ? undefined : baseTime,
    producerId,
    transactional: (attributes & TRANSACTIONAL) !== 0,
    control: (attributes & CONTROL) !== 0,
    codec: attributes & CODEC_MASK,
    count,
    body: reader.raw(reader.remaining),
  };
}

/** Locates the values of the records within a range. The batches must be uncompressed. */
export function recordsOf(
  batches: RecordBatch[],
  { from, to = Infinity, withTombstones }: ReadRange,
): RecordColumns {
  const bodies = batches.map(({ body }) => body);
  // Batches that came in one buffer are read in place, without a copy.
  const follows = (body: Buffer, index: number): boolean =>
    index === 0 || (body.buffer === bodies[0].buffer && body.byteOffset > bodies[index - 1].byteOffset);
  const shared = bodies.length > 0 && bodies.every(follows);
  const base = shared ? bodies[0].byteOffset : 0;
  const last = bodies[bodies.length - 1];
  const bytes = shared
    ? Buffer.from(last.buffer, base, last.byteOffset + last.length - base)
    : Buffer.concat(bodies);
  const records = new RecordColumns(
    bytes,
    sum(batches.map(({ count, body }) => Math.min(count, body.length))),
  );
  const times = (records.times = new Float64Array(records.starts.length));
  const envelopes = (records.envelopes = new Int32Array(ENVELOPE_SIZE * times.length));
  const reader = new ByteReader(bytes, 0, 0);
  for (const { baseOffset, baseTime, time, count, body } of batches) {
    reader.position = shared ? body.byteOffset - base : reader.end;
    reader.end = reader.position + body.length;
    for (let left = count; left > 0; left--) {
      const size = reader.zigzag();
      const recordEnd = reader.position + size;
      reader.skip(1); // Attributes.
      const sinceBase = reader.zigzag();
      const offset = baseOffset + reader.zigzag();
      const keyLength = reader.zigzag();
      const keyStart = reader.skip(Math.max(0, keyLength));
      const written = reader.zigzag();
      if ((written >= 0 || withTombstones) && offset >= from && offset < to) {
        if (written < 0) (records.tombstones ??= new Set()).add(records.length);
        const length = Math.max(0, written);
        const start = reader.skip(length);
        const stamp = baseTime === undefined ? time : baseTime + sinceBase;
        times[records.length] = stamp < 0 ? NaN : stamp;
        const envelope = ENVELOPE_SIZE * records.length;
        envelopes[envelope] = keyLength < 0 ? -1 : keyStart;
        envelopes[envelope + 1] = keyStart + keyLength;
        envelopes[envelope + 2] = recordEnd;
        records.push(start, start + length, offset);
      }
      reader.skip(recordEnd - reader.position); // The headers.
    }
    if (reader.remaining > 0)
      throw new CorruptDataError(`the batch at offset ${baseOffset} holds more than its ${count} records`);
  }
  return records;
}
