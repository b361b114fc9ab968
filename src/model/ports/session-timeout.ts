export const SHORTEST_SESSION_MS = 3500;
const LONGEST_AFTER_STALLS_MS = 14_000;
/** Kafka's default minimum. */
const USUAL_MINIMUM_MS = 6000;
/** The most that a broker allows by default. */
const LONGEST_MS = 1_800_000;
const FORGET_STALLS_AFTER_MS = 600_000;

/**
 * How long a member may be silent before the others take over its partitions. It is short, so that a killed worker is
 * soon replaced. It grows for a process that was taken for dead, so that a busy machine has few false alarms.
 */
export class SessionTimeout {
  private minimum = SHORTEST_SESSION_MS;
  private afterStall = { ms: 0, until: 0 };

  get ms(): number {
    return Math.max(this.minimum, performance.now() < this.afterStall.until ? this.afterStall.ms : 0);
  }

  /** A member lost its place while it had this timeout, though it was alive. */
  noteFalseAlarm(ms: number): void {
    this.afterStall = {
      ms: Math.min(LONGEST_AFTER_STALLS_MS, Math.max(this.ms, 2 * ms)),
      until: performance.now() + FORGET_STALLS_AFTER_MS,
    };
  }

  /** The log has refused this timeout. Tells whether a longer one is left to try. */
  noteRefusal(ms: number): boolean {
    // A broker may also have a maximum that a raised timeout has passed.
    if (ms > this.minimum) this.afterStall.until = 0;
    else this.minimum = Math.max(this.minimum, ms < USUAL_MINIMUM_MS ? USUAL_MINIMUM_MS : 2 * ms);
    return this.minimum <= LONGEST_MS;
  }
}
