// The two requests that carry records, as the Kafka protocol guide lays them out.
import type { ReadRange } from '../ports/log.js';
import { ByteReader, ByteWriter } from '../support/bytes.js';
import type { RawRequest } from './kafkajs-internals.js';

export const READ_COMMITTED = 1;

const PARTITION_FETCH_BYTES = 4 * 2 ** 20;
const FETCH_BYTES = 16 * 2 ** 20;
const ALL_REPLICAS = -1;
const PRODUCE_TIMEOUT_MS = 20_000;
const NONE = -1;

export interface AbortedTransaction {
  producerId: bigint;
  firstOffset: number;
}

export interface FetchedPartition {
  partition: number;
  errorCode: number;
  /** The end of the partition, short of any open transaction. */
  stableEnd: number;
  aborted: AbortedTransaction[];
  batches: Buffer;
}

export function fetchRequest(
  topic: string,
  ranges: ReadRange[],
  waitMs: number,
  minBytes: number,
): RawRequest {
  const writer = new ByteWriter();
  writer.int32(NONE); // Not a replica.
  writer.int32(waitMs);
  writer.int32(minBytes);
  writer.int32(FETCH_BYTES);
  writer.byte(READ_COMMITTED);
  writer.int32(0); // No fetch session.
  writer.int32(NONE);
  writeOneTopic(writer, topic, ranges.length);
  for (const { partition, from } of ranges) {
    writer.int32(partition);
    writer.int32(NONE); // The leader's epoch.
    writer.int64(from);
    writer.int64(NONE); // A follower's log start.
    writer.int32(Math.min(PARTITION_FETCH_BYTES, FETCH_BYTES / ranges.length));
  }
  writer.int32(0); // No forgotten topics.
  writer.int16(0); // No rack.
  return { apiKey: 1, apiVersion: 11, apiName: 'Fetch', body: writer.view() };
}

export function parseFetchResponse(body: Buffer): { errorCode: number; partitions: FetchedPartition[] } {
  const reader = new ByteReader(body);
  reader.skip(4); // Throttling.
  const errorCode = reader.int16();
  reader.skip(4); // The fetch session.
  const partitions = readTopics(reader, () => {
    const partition = reader.int32();
    const errorCode = reader.int16();
    reader.skip(8); // The high watermark.
    const stableEnd = reader.int64();
    reader.skip(8); // The log's start.
    const aborted = readArray(reader, () => ({
      producerId: body.readBigInt64BE(reader.skip(8)),
      firstOffset: reader.int64(),
    }));
    reader.skip(4); // The preferred replica.
    return { partition, errorCode, stableEnd, aborted, batches: reader.raw(Math.max(0, reader.int32())) };
  });
  return { errorCode, partitions };
}

export function produceRequest(topic: string, partition: number, batch: Buffer): RawRequest {
  const writer = new ByteWriter(batch.length + topic.length + 64);
  writer.int16(NONE); // No transaction.
  writer.int16(ALL_REPLICAS);
  writer.int32(PRODUCE_TIMEOUT_MS);
  writeOneTopic(writer, topic, 1);
  writer.int32(partition);
  writer.int32(batch.length);
  writer.raw(batch);
  return { apiKey: 0, apiVersion: 7, apiName: 'Produce', body: writer.view() };
}

export function produceErrorCode(body: Buffer): number {
  const reader = new ByteReader(body);
  return readTopics(reader, () => {
    reader.skip(4); // The partition.
    return reader.int16();
  })[0];
}

function writeOneTopic(writer: ByteWriter, topic: string, partitions: number): void {
  writer.int32(1);
  writer.int16(topic.length);
  writer.raw(Buffer.from(topic));
  writer.int32(partitions);
}

function readTopics<T>(reader: ByteReader, readPartition: () => T): T[] {
  return readArray(reader, () => {
    reader.skip(reader.int16());
    return readArray(reader, readPartition);
  }).flat();
}

function readArray<T>(reader: ByteReader, readItem: () => T): T[] {
  return Array.from({ length: Math.max(0, reader.int32()) }, readItem);
}
