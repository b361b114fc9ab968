import { isDeepStrictEqual } from 'node:util';
import { emptyTally } from '../../formats/records/tally.js';
import type { StreamingGeneration } from '../../model/catalog/generation.js';
import type { IdMemory } from '../../model/ids/id-memory.js';
import type { Crossing } from '../../model/ids/id-rule.js';
import type { IdState } from '../../model/ids/id-state.js';
import { replay, takeChunk } from '../../model/ids/replay.js';
import { type Snapshot, snapshotOf, Snapshots } from '../../model/ids/snapshots.js';
import { IDLE_WAIT_MS, type Membership, OffsetGoneError } from '../../model/ports/log.js';
import type { Services, Signals } from '../../model/ports/services.js';
import { CutRow, emptyCut, SupersededError } from '../../model/state/cut.js';
import { Dictionaries } from '../../model/state/dictionaries.js';
import { ensureOwnTopic } from '../../model/state/own-topics.js';
import { CheckedReader } from '../../model/topics/known-topics.js';
import { markBehind, type Tracking } from '../../model/topics/partials.js';
import { allInPieces } from '../../model/topics/pieces.js';
import { ownTopic } from '../../model/topics/topics.js';
import { sum } from '../../support/arrays.js';
import { messageOf, OutageError } from '../../support/errors.js';
import { outlastOutages, type RetryOptions, settleAll } from '../../support/retry.js';
import { OwnTopicSender } from '../binner/own-topic-sender.js';
import { WindowBinner } from '../binner/window-binner.js';
import { CrossingSender } from './crossing-sender.js';
import { SnapshotSchedule } from './snapshot-schedule.js';
import { TrackedWindow } from './tracked-window.js';

/** A window that is behind stops growing at this age, so that a slow log still shows progress. */
const LONGEST_WINDOW_MS = 5000;
/** A step stores one snapshot at most, so the next step must come soon while more are due. */
const SNAPSHOT_WAIT_MS = 100;

export interface TrackerOptions {
  idMemory: IdMemory;
}

/** A partition of the by-id topic, and the tracker's progress in it. */
interface Share {
  readonly state: IdState;
  readonly window: TrackedWindow;
  readonly row: CutRow;
  readonly snapshots: Snapshots;
  readonly schedule: SnapshotSchedule;
  /** What the mergers were last told of the state. */
  told?: Tracking;
  /** Whether more reports are on their way. */
  behind: boolean;
}

/** Owns partitions of the by-id topic. It cuts them into windows as a binner cuts its source, and sends their partials. */
export class Tracker {
  private readonly topic: string;
  private readonly binner: WindowBinner;
  private readonly partials: OwnTopicSender;
  private readonly crossings: CrossingSender;
  private readonly retryOptions: RetryOptions;
  private shares: Share[] = [];
  private storing?: Promise<void>;

  constructor(
    private readonly services: Services,
    private readonly generation: StreamingGeneration,
    private readonly membership: Pick<Membership, 'reportPosition'>,
    private readonly signals: Signals,
    private readonly options: TrackerOptions,
  ) {
    this.topic = ownTopic(generation, 'by-id').name;
    this.retryOptions = { logger: services.logger, signal: signals.abort };
    // Reports come with their codes, so this coder is never asked.
    const coder = new Dictionaries(services.store, generation).reader();
    this.binner = new WindowBinner(generation, generation.stream.partitions, coder);
    this.partials = new OwnTopicSender(services, generation, 'partials', signals.abort);
    this.crossings = new CrossingSender(services, generation);
  }

  async run(partitions: number[]): Promise<void> {
    const { services, signals } = this;
    const reader = new CheckedReader(services.log, await ensureOwnTopic(services, this.generation, 'by-id'));
    const release = (): void => this.options.idMemory.release(this);
    signals.abort.addEventListener('abort', release);
    try {
      await this.recover(partitions, reader);
      while (!signals.finish.aborted) await this.step(reader);

      const offsets = await services.log.offsets(this.topic);
      const isUnread = ({ state }: Share): boolean => state.checkpoint.from < offsets[state.partition].end;
      while (this.shares.some(isUnread)) await this.step(reader);
      await settleAll(this.shares.map(rest));
      await this.storing;
    } catch (error) {
      if (error instanceof OffsetGoneError && (await this.wasSuperseded()))
        throw new SupersededError(error.message);
      throw error;
    } finally {
      signals.abort.removeEventListener('abort', release);
      release();
      reader.close();
    }
  }

  /** Restores the states as they were before the recorded windows, and sends those again. */
  private async recover(partitions: number[], reader: CheckedReader): Promise<void> {
    const { services, generation, signals } = this;
    for (const partition of partitions) {
      const snapshots = new Snapshots(services.store, generation, partition);
      // The cut is read second, since it must be no earlier than the snapshot.
      const state = await snapshots.load();
      const row = await CutRow.load(services.store, generation, partition, 'tracker');
      const window = new TrackedWindow(this.binner, state);
      this.shares.push({
        state,
        window,
        row,
        snapshots,
        schedule: new SnapshotSchedule(state),
        behind: false,
      });
      this.checkMemory();
    }
    const replayTo = (end: 'from' | 'to'): Promise<void> => {
      const targets = this.shares.map(({ state, window, row, schedule }) => ({
        checkpoint: state.checkpoint,
        to: row.cut[end],
        take(message: Buffer): void {
          schedule.noteMessage(message);
          if (end === 'to') window.take(message);
          else state.take(message);
        },
      }));
      return outlastOutages(() => replay(reader, targets, signals.abort), this.retryOptions);
    };
    await replayTo('from');
    await replayTo('to');
    await this.deliver(this.shares.filter(({ row: { cut } }) => cut.from < cut.to));
    for (const share of this.shares) share.told = share.state.tracking;
  }

  private async step(reader: CheckedReader): Promise<void> {
    const { shares } = this;
    const opened = performance.now();
    const isSnapshotDue = shares.some(({ schedule }) => schedule.isDue);
    let isBehind = await this.read(reader, isSnapshotDue ? SNAPSHOT_WAIT_MS : IDLE_WAIT_MS);
    while (isBehind && this.room > 0 && performance.now() - opened < LONGEST_WINDOW_MS)
      isBehind = await this.read(reader, 0);
    // Where only the clock has moved, the window stays open, which spares an idle layer its writes.
    const changed = shares.filter(
      ({ state, window, told }) => window.weight > 0 || !isDeepStrictEqual(state.tracking, told),
    );
    for (const { schedule } of changed) schedule.noteChange();
    const stored = this.storing ? undefined : mostOverdue(shares);
    const due = shares.filter((share) => changed.includes(share) || (share === stored && isOpen(share)));
    // The cut is recorded first, so that a tracker that takes over sends exactly this window again.
    await settleAll(shares.map((share) => (due.includes(share) ? cut(share) : rest(share))));
    await this.deliver(due);
    if (!stored) return;
    // A later snapshot than the cut's start would have forgotten the old places that a redo must take back.
    await rest(stored);
    stored.schedule.noteSnapshot();
    this.storing = this.store(stored, snapshotOf(stored.state)).finally(() => (this.storing = undefined));
  }

  private get room(): number {
    return this.binner.capacity.points - sum(this.shares.map(({ window }) => window.weight));
  }

  /** Takes the messages that come within the wait, as far as there is room. Tells whether more are waiting. */
  private async read(reader: CheckedReader, waitMs: number): Promise<boolean> {
    const { shares, signals } = this;
    signals.abort.throwIfAborted();
    const ranges = shares.map(({ state }) => ({ ...state.checkpoint }));
    const chunks = await outlastOutages(
      () => reader.read(ranges, { waitMs, wake: signals.finish }),
      this.retryOptions,
    );
    // The room is shared out, so that no partition starves while another has a backlog.
    const room = this.room / chunks.length;
    let isBehind = false;
    for (const share of shares) {
      const { state, window, schedule } = share;
      const chunk = chunks.find(({ partition }) => partition === state.partition);
      if (!chunk) continue;
      const limit = window.weight + room;
      takeChunk(state.checkpoint, chunk, (message) => {
        schedule.noteMessage(message);
        share.behind = window.take(message).behind;
        return window.weight < limit;
      });
      if (state.checkpoint.from < chunk.end) isBehind = share.behind = true;
    }
    this.checkMemory();
    return isBehind;
  }

  private async deliver(shares: Share[]): Promise<void> {
    if (shares.length === 0) return;
    const windows: Buffer[][][] = [];
    const sent: Crossing[][] = [];
    for (const share of shares) {
      const { from, to } = share.row.cut;
      const window = { source: share.state.partition, from, to };
      const { bundles, crossings } = await share.window.close(window);
      if (share.behind) markBehind(bundles);
      share.told = share.state.tracking;
      windows.push(allInPieces(bundles, window));
      sent.push(crossings);
    }
    // Crossings go first: once the partials are in, the window counts as done.
    await this.crossings.send(sent.flat(), this.signals.abort);
    await this.partials.send(windows);
    for (const { state, row } of shares) this.membership.reportPosition(state.partition, row.cut.to);
  }

  /** A failure leaves the last snapshot in force, and only makes the next replay longer. */
  private async store({ state, snapshots }: Share, snapshot: Snapshot): Promise<void> {
    const { log, logger } = this.services;
    try {
      // The messages since the snapshot before are kept, so that readers who follow the topic need not start again.
      const before = await snapshots.publish(snapshot);
      if (before > 0) await log.trim(this.topic, state.partition, before);
    } catch (error) {
      if (!(error instanceof OutageError) && !this.signals.abort.aborted)
        logger.warn(`${this.topic} is not trimmed: ${messageOf(error)}`);
    }
  }

  private checkMemory(): void {
    this.signals.abort.throwIfAborted();
    this.options.idMemory.check(
      this,
      this.generation.layer,
      this.shares.map(({ state }) => state),
    );
  }

  /** Missing reports are no loss if this tracker stalled while another one stored a later snapshot. */
  private async wasSuperseded(): Promise<boolean> {
    const offsets = await settleAll(this.shares.map(({ snapshots }) => snapshots.publishedOffset()));
    return this.shares.some(({ state }, index) => offsets[index] > state.checkpoint.from);
  }
}

function mostOverdue(shares: Share[]): Share | undefined {
  return shares
    .filter(({ schedule }) => schedule.isDue)
    .sort((a, b) => a.schedule.takenAt - b.schedule.takenAt)
    .at(0);
}

function isOpen({ state, row }: Share): boolean {
  return state.checkpoint.from > row.cut.to;
}

function cut({ state: { checkpoint }, row }: Share): Promise<void> {
  return row.advance({ ...emptyCut(checkpoint.from, emptyTally(), checkpoint.epoch), from: row.cut.to });
}

/** Records that the last window has been delivered, so that it is never redone. */
async function rest({ row }: Share): Promise<void> {
  if (row.cut.from < row.cut.to) await row.advance({ ...row.cut, from: row.cut.to });
}
