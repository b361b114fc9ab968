// Encodes and parses the requests that KafkaJS does not make as we need them, following the Kafka protocol guide.
import type { ReadRange } from '../../model/ports/log.js';
import { ByteReader, ByteWriter } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';

export interface RawRequest {
  apiKey: number;
  apiVersion: number;
  apiName: string;
  body: Buffer;
}

export const READ_UNCOMMITTED = 0;
export const READ_COMMITTED = 1;
export const GROUP_COORDINATOR = 0;

// Error codes.
export const OFFSET_OUT_OF_RANGE = 1;
export const UNKNOWN_TOPIC = 3;

/** The requests that are made here, each in the one version that we speak. */
export const REQUESTS = {
  produce: { apiKey: 0, apiVersion: 7, apiName: 'Produce' },
  fetch: { apiKey: 1, apiVersion: 11, apiName: 'Fetch' },
  metadata: { apiKey: 3, apiVersion: 10, apiName: 'Metadata' },
  epochEnd: { apiKey: 23, apiVersion: 3, apiName: 'OffsetForLeaderEpoch' },
};

const PARTITION_FETCH_BYTES = 4 * 2 ** 20;
const FETCH_BYTES = 16 * 2 ** 20;
const ALL_REPLICAS = -1;
const PRODUCE_TIMEOUT_MS = 20_000;
const TOPIC_ID_BYTES = 16;
const NONE = -1;

/** The id that every topic has while a cluster's brokers use an older protocol among themselves. */
export const NO_TOPIC_ID = Buffer.alloc(TOPIC_ID_BYTES).toString('base64url');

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

export interface FetchOptions {
  waitMs: number;
  minBytes: number;
  /** The limit on the response's size. A broker sends the first batch whole, however low the limit is. */
  maxBytes?: number;
  isolation?: number;
}

export function fetchRequest(
  topic: string,
  ranges: ReadRange[],
  { waitMs, minBytes, maxBytes = FETCH_BYTES, isolation = READ_COMMITTED }: FetchOptions,
): RawRequest {
  const writer = new ByteWriter();
  writer.int32(NONE); // Not a replica.
  writer.int32(waitMs);
  writer.int32(minBytes);
  writer.int32(maxBytes);
  writer.byte(isolation);
  writer.int32(0); // No fetch session.
  writer.int32(NONE);
  writeOneTopic(writer, topic, ranges.length);
  for (const { partition, from } of ranges) {
    writer.int32(partition);
    writer.int32(NONE); // The leader's epoch.
    writer.int64(from);
    writer.int64(NONE); // A follower's log start.
    writer.int32(Math.min(PARTITION_FETCH_BYTES, maxBytes / ranges.length));
  }
  writer.int32(0); // No forgotten topics.
  writer.int16(0); // No rack.
  return { ...REQUESTS.fetch, body: writer.view() };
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
  return { ...REQUESTS.produce, body: writer.view() };
}

export function produceErrorCode(body: Buffer): number {
  const reader = new ByteReader(body);
  const code = readTopics(reader, () => {
    reader.skip(4); // The partition.
    return reader.int16();
  }).at(0);
  if (code === undefined) throw new CorruptDataError("the broker's answer to a write names no partition");
  return code;
}

export function epochEndRequest(topic: string, partition: number, epoch: number): RawRequest {
  const writer = new ByteWriter();
  writer.int32(NONE); // Not a replica.
  writeOneTopic(writer, topic, 1);
  writer.int32(partition);
  writer.int32(NONE); // The present leader's epoch.
  writer.int32(epoch);
  return { ...REQUESTS.epochEnd, body: writer.view() };
}

/**
 * Returns the log's latest epoch that is no later than the requested one, and the offset where its records end.
 * Both are -1 if unknown.
 */
export function parseEpochEnd(body: Buffer): { errorCode: number; epoch: number; end: number } {
  const reader = new ByteReader(body);
  reader.skip(4); // Throttling.
  const answer = readTopics(reader, () => {
    const errorCode = reader.int16();
    reader.skip(4); // The partition.
    return { errorCode, epoch: reader.int32(), end: reader.int64() };
  }).at(0);
  if (!answer) throw new CorruptDataError("the broker's answer about an epoch names no partition");
  return answer;
}

export interface ClusterMetadata {
  clusterId: string;
  /** The controller's node id, or -1 while there is no controller. */
  controllerId: number;
  brokers: { nodeId: number; host: string; port: number }[];
  /** The metadata of the requested topic, if the request named one. */
  topic?: TopicMetadata;
}

export interface TopicMetadata {
  errorCode: number;
  id: string;
  /** How many replicas each partition has, and how many of them are in sync. */
  partitions: { replicas: number; inSync: number }[];
  /**
   * A bit for each operation that this account may perform, at the operation's code. The value is negative unless
   * the rights were requested and are known.
   */
  rights: number;
}

/**
 * Builds a Metadata request of version 10, the first with topic ids. Each length is a varint of the length plus
 * one, and a 0 is an empty list of tags.
 */
export function metadataRequest(topic?: string, { withRights } = { withRights: false }): RawRequest {
  const writer = new ByteWriter();
  writer.byte(0); // The header's tags.
  writer.varint(topic === undefined ? 1 : 2);
  if (topic !== undefined) {
    writer.raw(Buffer.alloc(TOPIC_ID_BYTES));
    writer.varint(topic.length + 1);
    writer.raw(Buffer.from(topic));
    writer.byte(0); // The topic's tags.
  }
  // The bytes say: create no topic, omit the cluster's rights, whether to include the topic's rights, and no tags.
  writer.raw(Buffer.from([0, 0, Number(withRights), 0]));
  return { ...REQUESTS.metadata, body: writer.view() };
}

export function parseMetadata(body: Buffer): ClusterMetadata {
  const reader = new ByteReader(body);
  const text = (): string => reader.raw(Math.max(0, reader.varint() - 1)).toString();
  const skipTags = (): void => {
    for (let left = reader.varint(); left > 0; left--) {
      reader.varint();
      reader.skip(reader.varint());
    }
  };
  skipTags();
  reader.skip(4); // Throttling.
  const brokers = reader.list(Math.max(0, reader.varint() - 1), () => {
    const broker = { nodeId: reader.int32(), host: text(), port: reader.int32() };
    text(); // The rack.
    skipTags();
    return broker;
  });
  const clusterId = text();
  const cluster = { clusterId, controllerId: reader.int32(), brokers };
  if (reader.varint() === 1) return cluster;
  const errorCode = reader.int16();
  text();
  const id = reader.raw(TOPIC_ID_BYTES).toString('base64url');
  reader.skip(1); // Whether the topic is internal.
  const countNodes = (): number => reader.raw(4 * Math.max(0, reader.varint() - 1)).length / 4;
  const partitions = reader.list(Math.max(0, reader.varint() - 1), () => {
    reader.skip(14); // The partition's error, number, leader and leader epoch.
    const partition = { replicas: countNodes(), inSync: countNodes() };
    countNodes(); // The offline replicas.
    skipTags();
    return partition;
  });
  return { ...cluster, topic: { errorCode, id, partitions, rights: reader.int32() } };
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
  return reader.list(Math.max(0, reader.int32()), readItem);
}
