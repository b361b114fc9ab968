import { crc32 } from 'node:zlib';
import type { Observable } from 'rxjs';
import type { RecordColumns } from '../../formats/records/record-columns.js';
import { range } from '../../support/arrays.js';
import { TiletideError } from '../../support/errors.js';
import type { Finding } from '../../support/finding.js';

export interface TopicSpec {
  name: string;
  partitions: number;
  /** Kafka's topic settings. The embedded log obeys `retention.ms`. */
  config: Record<string, string>;
  /** The most bytes that the embedded log keeps of it, unless the user sets another limit. */
  embeddedBytes?: number;
}

/** The oldest records of a topic are dropped once it passes either limit. Null is no limit. */
export interface TopicLimits {
  maxBytes: number | null;
  maxAgeMs: number | null;
}

export interface TopicSize extends TopicLimits {
  topic: string;
  bytes: number;
}

export interface LogSize {
  /** On disk. */
  bytes: number;
  topics: TopicSize[];
}

/** What an operator does on Kafka with Kafka's own tools. */
export interface EmbeddedRetention {
  size(): Promise<LogSize>;
  /** Changes the limits that are given, and applies them at once. */
  limit(topic: string, limits: Partial<TopicLimits>): Promise<void>;
}

/** What the layers of a namespace ask of a log. */
export interface LogNeeds {
  sources: string[];
  partials: string[];
  /** Those of events and rejects. */
  shared: string[];
  /** Stands for the topics that are still to be created. It does not exist. */
  future: TopicSpec;
  /** Stands for the groups. */
  group: string;
}

export interface Message {
  key?: string;
  /** Null is a tombstone. */
  value: Uint8Array | string | null;
}

/** A partition holds the offsets from `start` up to, but without, `end`. Open transactions lie beyond. */
export interface OffsetRange {
  start: number;
  end: number;
}

export interface ReadRange {
  partition: number;
  from: number;
  /** Where to stop, if before the end. */
  to?: number;
}

/** How far a partition has been read. */
export interface Checkpoint {
  partition: number;
  /** Where the next read starts. */
  from: number;
  /** The leader epoch of the last record that was read, if the log has epochs. */
  epoch?: number;
}

/** The wait of a reader that has nothing to do until records come. */
export const IDLE_WAIT_MS = 5000;

export interface ReadOptions {
  /** How long to wait for records. */
  waitMs: number;
  /** Whether to use the wait to gather more, where that saves requests, and not return with the first. */
  linger?: boolean;
  /** Cuts the wait short when it fires. One that has fired already has no effect. */
  wake?: AbortSignal;
}

/** Committed records of one partition, without tombstones. Offsets may have gaps. */
export interface Chunk {
  partition: number;
  /** Each record's position is its offset. */
  records: RecordColumns;
  /** Where the next read starts. */
  next: number;
  /** The end of the partition at the time of the read. */
  end: number;
  /** The leader epoch that all its records were written in, if the log has epochs. */
  epoch?: number;
}

export interface ReaderOptions {
  /** Lets the bytes of a chunk be overwritten once the next read has begun, which saves time. */
  reusesMemory?: boolean;
}

/** A connection of its own, so that its waiting holds up nothing else. It makes one read at a time. */
export interface LogReader {
  /** One chunk for each partition in which the read got further. Throws `OffsetGoneError`. */
  read(ranges: ReadRange[], options: ReadOptions): Promise<Chunk[]>;
  /** Ends the read in progress, if any, with no chunks. */
  close(): void;
}

/** One process's share of a topic's partitions. For a moment, two members may both think they own one. */
export interface Membership {
  /** Emits after each rebalance. The member joins on subscription. */
  readonly assignments: Observable<number[]>;
  /** Tells lag monitors how far a partition has been read. Best effort; never read back. */
  reportPosition(partition: number, offset: number): void;
  leave(): Promise<void>;
}

/** Partitioned, ordered topics. Any method may fail with an `OutageError`. */
export interface Log {
  /** Of the embedded log. */
  readonly retention?: EmbeddedRetention;
  /** Checks it against the conditions of the guarantee, and creates nothing. */
  examine(needs: LogNeeds): Promise<Finding[]>;
  /** Names this very cluster or file, since an offset means nothing in another. */
  identity(): Promise<string>;
  /** Creates a topic if it is missing, and returns its number of partitions. */
  ensureTopic(spec: TopicSpec): Promise<number>;
  /** Tells a topic from an earlier or later one of the same name. */
  topicId(topic: string): Promise<string>;
  deleteTopic(topic: string): Promise<void>;
  /** One range for each partition. With `uncommitted`, the ranges take in open transactions and all that follows them. */
  offsets(topic: string, options?: { uncommitted: boolean }): Promise<OffsetRange[]>;
  /** The newest timestamp in the batch that holds an offset, committed or not. Undefined if there is none. */
  timeAt(topic: string, partition: number, offset: number): Promise<number | undefined>;
  /** Whether records that had been read at a checkpoint have since been cut off the end of their partition. */
  wasTruncated(topic: string, checkpoint: Checkpoint): Promise<boolean>;
  /** For each partition, its first offset with a timestamp at or after this time, or else its end. */
  offsetsAt(topic: string, time: number): Promise<number[]>;
  /**
   * Returns once the messages are durable, in order and once each. Waits out outages until the signal fires.
   * Throws `MessageTooLargeError` at a message that the topic does not take even by itself.
   */
  append(topic: string, partition: number, messages: Message[], signal?: AbortSignal): Promise<void>;
  /** Lets go of the records below an offset. */
  trim(topic: string, partition: number, offset: number): Promise<void>;
  openReader(topic: string, options?: ReaderOptions): LogReader;
  join(group: string, topic: string): Promise<Membership>;
  close(): Promise<void>;
}

/** Records that a position refers to are gone, or are no longer the same. Waiting does not bring them back. */
export class LostRecordsError extends TiletideError {}

export class MessageTooLargeError extends TiletideError {}

export class MissingTopicError extends LostRecordsError {
  constructor(topic: string, log?: string) {
    super(`the topic ${topic} does not exist${log ? ` in ${log}` : ''}`);
  }
}

/** A read started outside the offsets that the partition holds. */
export class OffsetGoneError extends LostRecordsError {
  constructor(topic: string, { partition, from }: ReadRange) {
    super(
      `offset ${from} is no longer in partition ${partition} of ${topic}: its records have expired, or the log was cut short; rebuild the layer`,
    );
  }
}

/** The partitions of one member, when they are dealt out in turn starting at a place that the group's name picks. */
export function dealPartitions(group: string, partitions: number, members: number, member: number): number[] {
  // Without the offset, one member would get the odd partition of every group.
  const offset = crc32(group);
  return range(partitions).filter((partition) => (partition + offset) % members === member);
}

/** The most bytes in a batch. It is under the 576 KiB that the smallest topics of partials were made with, and the megabyte that a broker takes by default. */
export const BATCH_BYTES = 512 * 1024;
