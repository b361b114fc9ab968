import { crc32 } from 'node:zlib';
import type { Observable } from 'rxjs';
import type { RecordColumns } from '../records/record-columns.js';
import { range } from '../support/arrays.js';
import { TiletideError } from '../support/errors.js';

export interface TopicSpec {
  name: string;
  partitions: number;
  /** Kafka's topic settings. The embedded log obeys `retention.ms`. */
  config: Record<string, string>;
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
  /** The newest timestamp in the batch of its first record, if it has one. */
  time?: number;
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
  /** Names this very cluster or file, since an offset means nothing in another. */
  identity(): Promise<string>;
  /** Creates a topic if it is missing, and returns its number of partitions. */
  ensureTopic(spec: TopicSpec): Promise<number>;
  /** Tells a topic from an earlier or later one of the same name. */
  topicId(topic: string): Promise<string>;
  deleteTopic(topic: string): Promise<void>;
  /** One range for each partition. */
  offsets(topic: string): Promise<OffsetRange[]>;
  /** For each partition, its first offset with a timestamp at or after this time, or else its end. */
  offsetsAt(topic: string, time: number): Promise<number[]>;
  /** Returns once the messages are durable, in order and once each. Waits out outages until the signal fires. */
  append(topic: string, partition: number, messages: Message[], signal?: AbortSignal): Promise<void>;
  /** Lets go of the records below an offset. */
  trim(topic: string, partition: number, offset: number): Promise<void>;
  openReader(topic: string, options?: ReaderOptions): LogReader;
  join(group: string, topic: string): Promise<Membership>;
  close(): Promise<void>;
}

export class MissingTopicError extends TiletideError {
  constructor(topic: string, log?: string) {
    super(`the topic ${topic} does not exist${log ? ` in ${log}` : ''}`);
  }
}

/** A read started outside the offsets that the partition holds. */
export class OffsetGoneError extends TiletideError {
  constructor(topic: string, { partition, from }: ReadRange) {
    super(
      `offset ${from} is no longer in partition ${partition} of ${topic}: its records have expired, or the topic was recreated; rebuild the layer`,
    );
  }
}

/** The partitions of one member, when they are dealt out in turn starting at a place that the group's name picks. */
export function dealPartitions(group: string, partitions: number, members: number, member: number): number[] {
  // Without the offset, one member would get the odd partition of every group.
  const offset = crc32(group);
  return range(partitions).filter((partition) => (partition + offset) % members === member);
}
