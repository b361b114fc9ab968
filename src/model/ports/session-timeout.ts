export const SHORTEST_SESSION_MS = 3500;
const LONGEST_AFTER_STALLS_MS = 14_000;
/** The shortest session timeout that a Kafka broker allows by default. */
const USUAL_MINIMUM_MS = 6000;
/** The longest session timeout that a Kafka broker allows by default. */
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

  /** Raises the timeout for a while, after a live member was dropped from its group under a timeout of `ms`. */
  noteFalseAlarm(ms: number): void {
    this.afterStall = {
      ms: Math.min(LONGEST_AFTER_STALLS_MS, Math.max(this.ms, 2 * ms)),
      until: performance.now() + FORGET_STALLS_AFTER_MS,
    };
  }

  /** Notes that the log refused a timeout of `ms`. Returns whether another timeout is left to try. */
  noteRefusal(ms: number): boolean {
    // A timeout that was raised after a stall may have exceeded the broker's maximum, so the raise is undone.
    if (ms > this.minimum) this.afterStall.until = 0;
    else this.minimum = Math.max(this.minimum, ms < USUAL_MINIMUM_MS ? USUAL_MINIMUM_MS : 2 * ms);
    return this.minimum <= LONGEST_MS;
  }
}
