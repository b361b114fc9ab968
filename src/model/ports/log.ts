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
  /**
   * The most bytes that the embedded log keeps of the topic, unless the user sets another limit. If it is undefined,
   * there is no default limit.
   */
  embeddedBytes?: number;
}

/** The oldest records of a topic are dropped once it passes either limit. Null means no limit. */
export interface TopicLimits {
  maxBytes: number | null;
  maxAgeMs: number | null;
}

export interface TopicSize extends TopicLimits {
  topic: string;
  bytes: number;
}

export interface LogSize {
  /** The size of the log on disk. */
  bytes: number;
  topics: TopicSize[];
}

/** Inspects and limits the size of the embedded log. On Kafka, operators use Kafka's own tools for this. */
export interface EmbeddedRetention {
  size(): Promise<LogSize>;
  /** Changes a topic's limits, and applies them at once. An undefined limit is left as it is, and null removes it. */
  limit(topic: string, limits: Partial<TopicLimits>): Promise<void>;
}

/** The topics and consumer groups that the layers of a namespace need. Any of the lists may be empty. */
export interface LogNeeds {
  sources: string[];
  /** The sources whose layers need only the last record of each key. */
  changeLogs: string[];
  /** The generations' own topics, of partials and by id. */
  partials: string[];
  /** The topics that all layers share, such as those of events and rejects. */
  shared: string[];
  /** A sample of the topics that will be created later. No such topic exists. */
  future: TopicSpec;
  /** A sample name for the consumer groups that workers will join. */
  group: string;
}

export interface Message {
  key?: string;
  /** The payload, or null for a tombstone. */
  value: Uint8Array | string | null;
}

/**
 * The offsets `[start, end)` of a partition, which is empty if they are equal. By default, open transactions lie beyond
 * `end`.
 */
export interface OffsetRange {
  start: number;
  end: number;
}

export interface ReadRange {
  partition: number;
  from: number;
  /** The offset to stop before. If it is undefined, the read may go on to the end of the partition. */
  to?: number;
  /** Whether tombstones are given too, as empty records. By default they are passed over. */
  withTombstones?: boolean;
}

/** How far a partition has been read. */
export interface Checkpoint {
  partition: number;
  /** Where the next read starts. */
  from: number;
  /** The leader epoch of the last record that was read. It is undefined if none was read, or the log has no epochs. */
  epoch?: number;
}

/** The `waitMs` of a reader that has nothing to do until records arrive. */
export const IDLE_WAIT_MS = 5000;

export interface ReadOptions {
  /** How long to wait for records. */
  waitMs: number;
  /**
   * Lets the reader keep gathering records during the wait, where that saves requests. By default it returns as soon as
   * there are any.
   */
  linger?: boolean;
  /** Cuts the wait short when it fires. A signal that fired before the read has no effect. */
  wake?: AbortSignal;
}

/**
 * Committed records of one partition. Offsets may have gaps, and `records` is empty if the read
 * passed only tombstones, aborted records or transaction markers.
 */
export interface Chunk {
  partition: number;
  /** Each record's position is its offset. */
  records: RecordColumns;
  /** Where the next read starts. */
  next: number;
  /** The end of the partition at the time of the read. */
  end: number;
  /** The leader epoch in which all the chunk's records were written, or undefined if the log has no epochs. */
  epoch?: number;
}

export interface ReaderOptions {
  /** Lets the bytes of a chunk be overwritten once the next read has begun, which saves time. */
  reusesMemory?: boolean;
}

/** Reads one topic, one read at a time. A reader has its own connection, so that its waiting blocks nothing else. */
export interface LogReader {
  /**
   * Returns one chunk for each partition in which the read advanced, and an empty list if the wait ends first. A chunk
   * may stop short of the end of its range. Throws `OffsetGoneError` if a range starts outside its partition.
   */
  read(ranges: ReadRange[], options: ReadOptions): Promise<Chunk[]>;
  /** Ends the read in progress, if any, with no chunks. */
  close(): void;
}

/** One process's share of a topic's partitions. For a moment, two members may both think they own one. */
export interface Membership {
  /**
   * Emits the member's partitions after each rebalance, or an empty list if it has none. The member joins its group on
   * subscription.
   */
  readonly assignments: Observable<number[]>;
  /** Tells lag monitors how far a partition has been read. This is best effort, and Tiletide never reads it back. */
  reportPosition(partition: number, offset: number): void;
  leave(): Promise<void>;
}

/** Partitioned, ordered topics. Any method may fail with an `OutageError`. */
export interface Log {
  /** The size controls of the embedded log. Other logs leave this undefined. */
  readonly retention?: EmbeddedRetention;
  /** Checks that the log meets the conditions of the exactly-once guarantee. It must create nothing. */
  examine(needs: LogNeeds): Promise<Finding[]>;
  /** Returns a name that is unique to this cluster or file, since an offset means nothing in another. */
  identity(): Promise<string>;
  /** Creates a topic if it is missing. Returns its actual number of partitions, which may differ from the spec's. */
  ensureTopic(spec: TopicSpec): Promise<number>;
  /** Returns an id that changes when the topic is recreated. Throws `MissingTopicError` if there is no such topic. */
  topicId(topic: string): Promise<string>;
  /** Deletes a topic, and does nothing if it does not exist. */
  deleteTopic(topic: string): Promise<void>;
  /**
   * Returns the range of each partition, in partition order. With `uncommitted`, the ranges include open transactions
   * and the records after them. Throws `MissingTopicError` if there is no such topic.
   */
  offsets(topic: string, options?: { uncommitted: boolean }): Promise<OffsetRange[]>;
  /**
   * Returns the newest timestamp in the batch that holds an offset, committed or not, in milliseconds since 1970.
   * Returns undefined if there is no such batch, or it has no timestamp.
   */
  timeAt(topic: string, partition: number, offset: number): Promise<number | undefined>;
  /**
   * Tells whether records that were read before a checkpoint have since been truncated from their partition. Returns
   * false if the checkpoint has no epoch.
   */
  wasTruncated(topic: string, checkpoint: Checkpoint): Promise<boolean>;
  /** Returns each partition's first offset with a timestamp at or after `time`, or its end if there is none. */
  offsetsAt(topic: string, time: number): Promise<number[]>;
  /**
   * Appends messages in order and once each, and returns when they are durable. Waits out outages until the signal
   * fires, or indefinitely without one. Throws `MessageTooLargeError` if the topic refuses a message even by itself,
   * and `MissingTopicError` if there is no such topic.
   */
  append(topic: string, partition: number, messages: Message[], signal?: AbortSignal): Promise<void>;
  /** Deletes the records before an offset. */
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

/** Returns one member's partitions. They are dealt round-robin, from a start that depends on the group's name. */
export function dealPartitions(group: string, partitions: number, members: number, member: number): number[] {
  // Without the offset, the same member would get the leftover partition of every group.
  const offset = crc32(group);
  return range(partitions).filter((partition) => (partition + offset) % members === member);
}

/**
 * The most bytes in a batch. It is below both the 576 KiB limit that some partials topics were created with, and a
 * broker's default limit of a megabyte.
 */
export const BATCH_BYTES = 512 * 1024;
