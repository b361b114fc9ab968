import {
  type Chunk,
  type LogReader,
  MissingTopicError,
  OffsetGoneError,
  type OffsetRange,
  type ReadOptions,
  type ReadRange,
} from '../../model/ports/log.js';
import { batchesIn, type RecordBatch, recordsOf } from '../batches/record-batch.js';
import type { Database } from './database.js';
import { SELECT_OFFSETS } from './log-schema.js';

/** The interval of polling for appends by other processes. It grows from `busy` to `quiet` while no records come. */
const POLL_MS = { busy: 25, quiet: 400 };
const CHUNK_BYTES = 2 * 2 ** 20;
const BATCHES_PER_QUERY = 4;

export class SqliteReader implements LogReader {
  private closed = false;
  private wake?: () => void;
  private lastRecordAt = performance.now();

  constructor(
    private readonly database: Database,
    private readonly topic: string,
    /** The log's listeners, which are called with the topic of each append by this process. */
    private readonly waiting: Set<(topic: string) => void>,
  ) {}

  async read(ranges: ReadRange[], { waitMs, wake }: ReadOptions): Promise<Chunk[]> {
    const deadline = performance.now() + waitMs;
    const signal = wake?.aborted ? undefined : wake;
    // SQLite is synchronous, so without this yield a loop of reads would starve timers and signals.
    await new Promise(setImmediate);
    while (!this.closed) {
      const offsets = this.database.all<OffsetRange>(SELECT_OFFSETS, this.topic);
      if (offsets.length === 0) throw new MissingTopicError(this.topic, 'the embedded log');
      const chunks = ranges.flatMap((range) => this.chunkOf(range, offsets[range.partition]));
      const now = performance.now();
      if (chunks.length > 0) this.lastRecordAt = now;
      if (chunks.length > 0 || now >= deadline || signal?.aborted) return chunks;
      const pollMs = Math.min(POLL_MS.quiet, POLL_MS.busy + (now - this.lastRecordAt) / 20);
      await this.waitForAppend(Math.min(pollMs, deadline - now), signal);
    }
    return [];
  }

  close(): void {
    this.closed = true;
    this.wake?.();
  }

  private chunkOf(range: ReadRange, { start, end }: OffsetRange): Chunk[] {
    const { partition, from } = range;
    if (from < start || from > end) throw new OffsetGoneError(this.topic, range);
    const stop = Math.min(end, range.to ?? end);
    const batches: RecordBatch[] = [];
    let next = from;
    for (let size = 0; next < stop && size < CHUNK_BYTES;) {
      const sql = `SELECT bytes FROM batches WHERE topic = ? AND partition = ? AND end > ? ORDER BY end LIMIT ${BATCHES_PER_QUERY}`;
      const found = this.database
        .all<{ bytes: Buffer }>(sql, this.topic, partition, next)
        .flatMap(({ bytes }) => [...batchesIn(bytes)]);
      // Another process may have trimmed since the offsets were read.
      if (!(found.length > 0 && found[0].baseOffset <= next)) throw new OffsetGoneError(this.topic, range);
      for (const batch of found) {
        batches.push(batch);
        size += batch.body.length;
        next = Math.min(stop, batch.nextOffset);
      }
    }
    if (next === from) return [];
    return [{ partition, records: recordsOf(batches, { ...range, to: next }), next, end }];
  }

  private waitForAppend(ms: number, signal: AbortSignal | undefined): Promise<void> {
    return new Promise((resolve) => {
      const wake = (this.wake = (): void => {
        clearTimeout(timer);
        this.waiting.delete(onAppend);
        signal?.removeEventListener('abort', wake);
        resolve();
      });
      const timer = setTimeout(wake, ms);
      signal?.addEventListener('abort', wake);
      const onAppend = (topic: string): void => {
        if (topic === this.topic) wake();
      };
      this.waiting.add(onAppend);
    });
  }
}
