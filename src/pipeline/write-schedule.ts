import { sum } from '../support/arrays.js';
import type { Backlog } from './backlog.js';
import type { MergeMemory } from './merge-memory.js';
import type { PendingBlock } from './pending-block.js';
import { WritePace } from './write-pace.js';

const LONGEST_WAIT_MS = 400;
/** Longer than a window of a binner that is catching up. */
const CATCH_UP_SILENCE_MS = 8000;
/** A short turn leaves the thread to the coarse levels sooner, and a long one shares its waits. */
const TURN_MS = { short: 100, long: 1000 };
/** From this pressure on, old partials are written early, so that reading never has to stop. */
const HIGH_PRESSURE = 0.85;
/** So are those of this age, which bounds the lag of the deepest levels and the work that a crash repeats. */
const LONGEST_HOLD_MS = 60_000;

/** Decides what a merger writes next, from the levels' costs, the memory, and whether partials keep coming. */
export class WriteSchedule {
  private readonly pace: WritePace;
  /** The time that reads have waited in vain since the last partial came. */
  private silenceMs = 0;

  constructor(
    private readonly backlog: Backlog,
    private readonly memory: MergeMemory,
    private readonly windowMs: number,
  ) {
    this.pace = new WritePace(windowMs);
  }

  /** Whether reading has to wait for writing. */
  get isFull(): boolean {
    return this.memory.pressure >= 1 && this.backlog.bytes > 0;
  }

  /** How long a read may wait before something is to be written, unless turns are being taken anyway. */
  readWaitMs(isTakingTurns: boolean): number {
    if (isTakingTurns) return Math.min(this.windowMs, LONGEST_WAIT_MS);
    const untilDue = this.isPressed ? 0 : this.backlog.nextDue(this.pace) - performance.now();
    return Math.max(0, Math.min(untilDue, this.patienceMs - this.silenceMs, LONGEST_WAIT_MS));
  }

  takePrompt(): PendingBlock[] {
    return this.backlog.takePrompt(this.pace);
  }

  takeTurn(): PendingBlock[] {
    const { backlog, pace } = this;
    // Once no more partials seem to be coming, holding tiles back gains nothing.
    if (this.silenceMs >= this.patienceMs) return this.takeAny();
    const cost = pace.costIn(backlog.isCatchingUp ? TURN_MS.long : TURN_MS.short);
    const due = backlog.takeDue(performance.now(), pace, cost);
    return this.isPressed ? [...due, ...backlog.takeOldest(2 * cost)] : due;
  }

  takeAny(): PendingBlock[] {
    return this.backlog.takeOldest(this.pace.costIn(TURN_MS.long));
  }

  noteRead(broughtPartials: boolean, waitMs: number): void {
    this.silenceMs = broughtPartials ? 0 : this.silenceMs + waitMs;
  }

  noteWrite(blocks: PendingBlock[], ms: number): void {
    this.pace.record(sum(blocks.map(({ cost }) => cost)), ms);
  }

  /** Longer than a window that has stretched. */
  private get patienceMs(): number {
    return this.backlog.isCatchingUp ? CATCH_UP_SILENCE_MS : Math.min(4 * this.windowMs, TURN_MS.long);
  }

  private get isPressed(): boolean {
    const { isCatchingUp, oldestArrival } = this.backlog;
    const isOverdue = !isCatchingUp && performance.now() - oldestArrival >= LONGEST_HOLD_MS;
    return isOverdue || this.memory.pressure >= HIGH_PRESSURE;
  }
}
