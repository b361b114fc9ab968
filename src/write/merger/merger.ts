import type { StreamingGeneration } from '../../model/catalog/generation.js';
import { layoutOf } from '../../model/layer/layout.js';
import { IDLE_WAIT_MS, type Membership, OffsetGoneError } from '../../model/ports/log.js';
import type { Services, Signals } from '../../model/ports/services.js';
import { SupersededError } from '../../model/state/cut.js';
import { horizonReader } from '../../model/state/expiry.js';
import { watchedBlocks } from '../../model/state/leases.js';
import { positionDocument, readPosition } from '../../model/state/merge-position.js';
import { ensureOwnTopic } from '../../model/state/own-topics.js';
import { CheckedReader } from '../../model/topics/known-topics.js';
import type { SharedTopic } from '../../model/topics/shared-topic.js';
import { type TileChanged, tileAnnouncer, tileChangedTopic } from '../../model/topics/tile-events.js';
import { partialsTopic } from '../../model/topics/topics.js';
import { sum } from '../../support/arrays.js';
import { OutageError, TiletideError } from '../../support/errors.js';
import { outlastOutages, type RetryOptions, settleAll } from '../../support/retry.js';
import { Backlog } from './backlog.js';
import type { MergeMemory } from './merge-memory.js';
import type { PendingBucket } from './pending-bucket.js';
import { PositionTracker } from './position-tracker.js';
import { TileWriter } from './tile-writer.js';
import { WriteSchedule } from './write-schedule.js';

const TRIM_INTERVAL_MS = 5000;
const LEASES_INTERVAL_MS = 400;

export interface MergerOptions {
  windowMs: number;
  memory: MergeMemory;
}

/** Owns partitions of the partials topic, and so is the one writer of their tiles. */
export class Merger {
  private readonly topic: string;
  private readonly writer: TileWriter;
  private readonly backlog: Backlog;
  private readonly schedule: WriteSchedule;
  private readonly events: SharedTopic<TileChanged>;
  private readonly announcementOf: ReturnType<typeof tileAnnouncer>;
  private readonly readHorizon: () => Promise<number | undefined>;
  private readonly retryOptions: RetryOptions;
  private trackers: PositionTracker[] = [];
  /** The stored position of each partition that has moved since it was last trimmed. */
  private readonly trimmable = new Map<number, number>();
  private trimmedAt = performance.now();
  private leasesDueAt = 0;
  private draining?: Promise<void>;
  /** Aborts when the run is over, or with the error of a background write that has failed. */
  private readonly ended = new AbortController();
  private readonly wake: AbortSignal;

  constructor(
    private readonly services: Services,
    private readonly generation: StreamingGeneration,
    private readonly membership: Pick<Membership, 'reportPosition'>,
    private readonly signals: Signals,
    private readonly options: MergerOptions,
  ) {
    this.topic = partialsTopic(generation).name;
    this.retryOptions = { logger: services.logger, signal: signals.abort };
    this.writer = new TileWriter(services.store, generation, options.memory, this.retryOptions);
    this.backlog = new Backlog(layoutOf(generation), (block, slice) => this.writer.cachedBytes(block, slice));
    this.schedule = new WriteSchedule(
      this.backlog,
      options.memory,
      options.windowMs,
      !!generation.definition.time,
    );
    this.wake = AbortSignal.any([signals.finish, this.ended.signal]);
    this.events = tileChangedTopic(services);
    this.announcementOf = tileAnnouncer(generation);
    this.readHorizon = horizonReader(services.store, generation);
  }

  async run(partitions: number[]): Promise<void> {
    const reader = new CheckedReader(
      this.services.log,
      await ensureOwnTopic(this.services, this.generation, 'partials'),
    );
    this.options.memory.backlogs.add(this.backlog);
    try {
      this.trackers = await this.loadTrackers(partitions);
      while (!this.signals.finish.aborted) await this.step(reader);

      const offsets = await this.services.log.offsets(this.topic);
      const isUnread = ({ partition, checkpoint }: PositionTracker): boolean =>
        checkpoint.from < offsets[partition].end;
      while (this.trackers.some(isUnread)) await this.step(reader);
      await this.draining;
      this.ended.signal.throwIfAborted();
      while (!this.backlog.isEmpty) await this.write(this.schedule.takeAny());
      await this.trim();
    } catch (error) {
      // Missing partials are no loss if this merger stalled while another one wrote and trimmed them.
      if (error instanceof OffsetGoneError && (await this.wasSuperseded(partitions)))
        throw new SupersededError(error.message);
      throw error;
    } finally {
      this.ended.abort();
      await this.draining;
      this.options.memory.backlogs.delete(this.backlog);
      reader.close();
    }
  }

  /**
   * Reads partials, and writes the urgent buckets. The others are written in the background, so as not to delay
   * these.
   */
  private async step(reader: CheckedReader): Promise<void> {
    const { backlog, schedule } = this;
    this.signals.abort.throwIfAborted();
    this.ended.signal.throwIfAborted();
    if (schedule.isFull) {
      const buckets = schedule.takeAny();
      await (buckets.length > 0 ? this.write(buckets) : this.draining);
    } else {
      await this.read(
        reader,
        backlog.isEmpty ? IDLE_WAIT_MS : schedule.readWaitMs(this.draining !== undefined),
      );
      if (!backlog.isEmpty && performance.now() >= this.leasesDueAt) void this.readLeases();
      await this.write(schedule.takeUrgent(), true);
      // The coarsest levels come in a write of their own, so that the events of watched tiles do not wait for them.
      const more = schedule.takeUrgent();
      if (more.length > 0) await this.write(more, true);
    }
    const turn = this.draining ? [] : schedule.takeTurn();
    if (turn.length > 0) this.draining = this.drain(turn);
    if (performance.now() - this.trimmedAt >= TRIM_INTERVAL_MS) await this.trim();
  }

  /** Refreshes the watched blocks in the background. A failure only leaves the last leases in force. */
  private async readLeases(): Promise<void> {
    this.leasesDueAt = Infinity;
    const blocks = await watchedBlocks(this.services.store, this.generation.id).catch(() => undefined);
    if (blocks) this.backlog.watch(blocks);
    this.leasesDueAt = performance.now() + LEASES_INTERVAL_MS;
  }

  private async drain(first: PendingBucket[]): Promise<void> {
    try {
      for (
        let buckets = first;
        buckets.length > 0 && !this.ended.signal.aborted;
        buckets = this.schedule.takeTurn()
      )
        await this.write(buckets);
    } catch (error) {
      this.ended.abort(error);
    }
    this.draining = undefined;
  }

  private async read(reader: CheckedReader, waitMs: number): Promise<void> {
    const ranges = this.trackers.map(({ checkpoint }) => ({ ...checkpoint }));
    const chunks = await outlastOutages(
      () => reader.read(ranges, { waitMs, wake: this.wake }),
      this.retryOptions,
    );
    this.schedule.noteRead(chunks.length > 0, waitMs);
    for (const tracker of this.trackers) {
      const chunk = chunks.find(({ partition }) => partition === tracker.partition);
      if (chunk) tracker.receive(chunk, (bundle) => this.backlog.add(bundle, performance.now()));
    }
  }

  /**
   * Writes, announces and commits, in that order. A crash between two steps repeats the earlier, and never skips
   * the later.
   */
  private async write(buckets: PendingBucket[], areUrgent = false): Promise<void> {
    const { generation, writer } = this;
    const started = performance.now();
    const horizon = await outlastOutages(this.readHorizon, this.retryOptions);
    const tiles = await writer.write(buckets, horizon);
    await this.events.send(tiles.map(this.announcementOf), this.signals.abort);
    this.backlog.release(buckets);
    if (tiles.length > 0) {
      this.schedule.noteWrite(buckets, performance.now() - started, areUrgent);
      this.services.monitor.emit('written', {
        layer: generation.layer,
        tiles: tiles.length,
        bytes: sum(tiles.map(({ data }) => data.length)),
        misses: sum(buckets.map(({ misses }) => misses)),
        seconds:
          (performance.now() - buckets.reduce((oldest, { since }) => Math.min(oldest, since), Infinity)) /
          1000,
      });
    }
    await settleAll(
      this.trackers.filter((tracker) => tracker.advance()).map((tracker) => this.commit(tracker)),
    );
  }

  private async commit({ partition, position }: PositionTracker): Promise<void> {
    // The position may advance during the commit, so it is copied: only a stored position may be trimmed to.
    const stored = structuredClone(position);
    const document = positionDocument(this.services.store, this.generation.id, partition);
    await outlastOutages(() => document.put(stored.offset, stored), this.retryOptions);
    this.membership.reportPosition(partition, stored.offset);
    this.trimmable.set(partition, Math.max(stored.offset, this.trimmable.get(partition) ?? 0));
  }

  private async trim(): Promise<void> {
    this.trimmedAt = performance.now();
    try {
      for (const [partition, offset] of [...this.trimmable]) {
        await this.services.log.trim(this.topic, partition, offset);
        if (this.trimmable.get(partition) === offset) this.trimmable.delete(partition);
      }
    } catch (error) {
      // Trimming only frees space, so it can wait for the next time.
      if (!(error instanceof TiletideError)) throw error;
      if (!(error instanceof OutageError))
        this.services.logger.warn(`${this.topic} is not trimmed: ${error.message}`);
    }
  }

  private loadTrackers(partitions: number[]): Promise<PositionTracker[]> {
    const { store } = this.services;
    return Promise.all(
      partitions.map(
        async (partition) =>
          new PositionTracker(
            this.generation,
            partition,
            await readPosition(store, this.generation.id, partition),
          ),
      ),
    );
  }

  private async wasSuperseded(partitions: number[]): Promise<boolean> {
    const stored = await this.loadTrackers(partitions);
    return stored.some(({ position }, index) => position.offset > this.trackers[index].position.offset);
  }
}
