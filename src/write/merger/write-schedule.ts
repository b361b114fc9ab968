import { sum } from '../../support/arrays.js';
import type { Backlog } from './backlog.js';
import type { MergeMemory } from './merge-memory.js';
import type { PendingBucket } from './pending-bucket.js';
import { TimeShare, WritePace } from './write-pace.js';

const LONGEST_WAIT_MS = 400;
/** The silence after which the input counts as quiet during a catch-up. It is longer than a binner's window then. */
const CATCH_UP_SILENCE_MS = 8000;
/**
 * The length of a turn of writing. A short turn frees the thread for urgent writes sooner, and a long one overlaps
 * more waits for the store. The tiles of a still longer turn would outlive the garbage collector's young
 * generation.
 */
const TURN_MS = { short: 70, long: 250 };
const LONGEST_SILENCE_MS = 1000;
/** A layer with time fills only this share of the memory, since a past slice gathers no more partials by waiting. */
const MEMORY_PART_WITH_TIME = 0.4;
/** From this pressure on, old partials are written early, so that reading seldom has to stop. */
const HIGH_PRESSURE = 0.85;
/** Partials of this age are written early too, which bounds the lag of any tile and the work that a crash repeats. */
const LONGEST_HOLD_MS = 60_000;
/** The share of the time for writes that are not forced. While the binners are behind, no tile is current anyway. */
const WRITING_SHARE = { keepingUp: 0.7, catchingUp: 0.02 };
/** Urgent writes get at most this part of the writing share, so that the other writes always make progress. */
const URGENT_PART = 0.5;

/** Decides what a merger writes next: urgent buckets with every window, and the oldest partials in the spare time. */
export class WriteSchedule {
  private readonly pace = new WritePace();
  private readonly writing = new TimeShare();
  private readonly urgent = new TimeShare();
  /** The time that reads have waited in vain since the last partial came. */
  private silenceMs = 0;

  constructor(
    private readonly backlog: Backlog,
    private readonly memory: MergeMemory,
    private readonly windowMs: number,
    private readonly hasTime = false,
  ) {}

  /** Whether reading has to wait for writing. */
  get isFull(): boolean {
    return this.pressure >= 1 && this.backlog.bytes > 0;
  }

  /** Returns how long a read may wait before a write is due. */
  readWaitMs(isTakingTurns: boolean): number {
    const untilUrgent = this.backlog.hasUrgent ? this.urgentWaitMs : Infinity;
    if (isTakingTurns) return Math.min(untilUrgent, this.windowMs, LONGEST_WAIT_MS);
    const untilTurn = this.isPressed ? 0 : this.writing.waitMs(this.share);
    return Math.max(0, Math.min(untilUrgent, untilTurn, this.quietAfterMs - this.silenceMs, LONGEST_WAIT_MS));
  }

  takeUrgent(): PendingBucket[] {
    return this.urgentWaitMs > 0 ? [] : this.backlog.takeUrgent(this.pace.costIn(TURN_MS.long));
  }

  takeTurn(): PendingBucket[] {
    const { backlog, pace } = this;
    // Once no more partials seem to be coming, holding tiles back gains nothing.
    const isQuiet = this.silenceMs >= this.quietAfterMs;
    if (isQuiet || this.isPressed) return this.takeAny();
    return this.writing.waitMs(this.share) > 0 ? [] : backlog.takeOldest(pace.costIn(TURN_MS.short));
  }

  takeAny(): PendingBucket[] {
    return this.backlog.takeOldest(this.pace.costIn(TURN_MS.long));
  }

  noteRead(broughtPartials: boolean, waitMs: number): void {
    this.silenceMs = broughtPartials ? 0 : this.silenceMs + waitMs;
  }

  noteWrite(buckets: PendingBucket[], ms: number, wereUrgent: boolean): void {
    this.pace.record(sum(buckets.map(({ cost }) => cost)), ms);
    this.writing.spend(ms);
    if (wereUrgent) this.urgent.spend(ms);
  }

  private get pressure(): number {
    const { memory, backlog, hasTime } = this;
    return Math.max(memory.pressure, hasTime ? memory.partOf(backlog) / MEMORY_PART_WITH_TIME : 0);
  }

  private get share(): number {
    return this.backlog.isCatchingUp ? WRITING_SHARE.catchingUp : WRITING_SHARE.keepingUp;
  }

  private get urgentWaitMs(): number {
    return this.urgent.waitMs(URGENT_PART * this.share);
  }

  /** The silence after which the input counts as quiet. It is meant to outlast a window that has stretched. */
  private get quietAfterMs(): number {
    return this.backlog.isCatchingUp ? CATCH_UP_SILENCE_MS : Math.min(4 * this.windowMs, LONGEST_SILENCE_MS);
  }

  private get isPressed(): boolean {
    const { isCatchingUp, oldestArrival } = this.backlog;
    const isOverdue = !isCatchingUp && performance.now() - oldestArrival >= LONGEST_HOLD_MS;
    return isOverdue || this.pressure >= HIGH_PRESSURE;
  }
}
