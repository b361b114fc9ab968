// Sets how often event streams are flushed. Each flush makes a map ask for tiles, so a server that is busy with many
// streams flushes them less often. Its maps then get fewer frames, and do not fall ever further behind.
import { crc32 } from 'node:zlib';

const LEAST_MS = 50;
/** The period lies between these numbers of milliseconds for each stream, so other work cannot slow a few maps. */
const PER_STREAM = { least: 0.2, most: 4 };
/** The period grows while flushes come this late on average, which shows that work is queuing. Otherwise it shrinks. */
const LATE_MS = 100;
const STEP = { everyMs: 500, up: 1.1, down: 0.93 };
/** Metadata is large, and a map needs it less urgently than its tiles. */
const METADATA = { leastMs: 500, flushesApart: 4 };

export class EventPace {
  /** The number of streams that are open. */
  streams = 0;
  private msPerStream = 1;
  /** The periods that had passed at the last step. Counting them keeps each view's turn as the period changes. */
  private turns = 0;
  private steppedAt = performance.now();
  private lateness = { totalMs: 0, flushes: 0 };

  get flushMs(): number {
    if (performance.now() - this.steppedAt >= STEP.everyMs) this.step();
    return Math.max(LEAST_MS, this.msPerStream * this.streams);
  }

  get metadataMs(): number {
    return Math.max(METADATA.leastMs, METADATA.flushesApart * this.flushMs);
  }

  /**
   * Makes the function that sets the timer of a stream's next flush. Streams of one view are flushed together, so that
   * their maps share each picture. Different views are spread over the period, so that none waits for the others.
   */
  timerFor(view: string): (flush: () => void) => NodeJS.Timeout {
    const phase = crc32(view) / 2 ** 32;
    return (flush) => {
      const period = this.flushMs;
      const now = performance.now();
      const turns = this.turns + (now - this.steppedAt) / period;
      const waitMs = period === LEAST_MS ? period : Math.ceil(period * (1 - ((turns + phase) % 1))) + 1;
      return setTimeout(() => {
        this.lateness.totalMs += performance.now() - now - waitMs;
        this.lateness.flushes++;
        flush();
      }, waitMs);
    };
  }

  private step(): void {
    const now = performance.now();
    const isLate = this.lateness.totalMs > LATE_MS * this.lateness.flushes;
    this.turns += (now - this.steppedAt) / Math.max(LEAST_MS, this.msPerStream * this.streams);
    this.steppedAt = now;
    this.lateness = { totalMs: 0, flushes: 0 };
    const wanted = this.msPerStream * (isLate ? STEP.up : STEP.down);
    this.msPerStream = Math.min(PER_STREAM.most, Math.max(PER_STREAM.least, wanted));
  }
}
