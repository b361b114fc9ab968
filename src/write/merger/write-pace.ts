/** The weight that earlier writes keep at each new one. */
const MEMORY = 0.97;
/** Time that goes unused is saved up to this much, so that a burst is written without a pause. */
const MOST_SAVED_MS = 300;
/** No write is charged more time than this, so that one that waited out an outage counts only as a slow one. */
const MOST_OWED_MS = 1000;

/** Learns how fast this machine and store take writes. */
export class WritePace {
  // These values are a first guess, which the first large write outweighs.
  private cost = 2_000_000;
  private ms = 200;

  record(cost: number, ms: number): void {
    this.cost = this.cost * MEMORY + cost;
    this.ms = this.ms * MEMORY + ms;
  }

  /** Estimates the cost that can be written in the given time. */
  costIn(ms: number): number {
    return (ms * this.cost) / this.ms;
  }
}

/** Limits a kind of work to a share of the time. The share may change from call to call. */
export class TimeShare {
  private savedMs = MOST_SAVED_MS;
  private countedAt = performance.now();

  /** Returns how long the work must wait before it may go on. */
  waitMs(share: number): number {
    const now = performance.now();
    this.savedMs = Math.min(MOST_SAVED_MS, this.savedMs + share * (now - this.countedAt));
    this.countedAt = now;
    return Math.max(0, -this.savedMs / share);
  }

  spend(ms: number): void {
    this.savedMs -= Math.min(ms, MOST_OWED_MS);
  }
}
