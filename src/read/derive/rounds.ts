// Limits how often a server repeats whole-level passes. All tiles of one round come from the same results, so they fit
// together.
import { LRUCache } from 'lru-cache';

const LEAST_REST_MS = 1000;
/** After this long, painting more tiles no longer holds a round open, so that panning cannot keep new data out. */
const PAINTING_MS = 10_000;

export class Round {
  private running = 0;
  private beganAt?: number;
  private restsUntil = -Infinity;

  /** `revision` is the revision of the inputs when the round opened. */
  constructor(readonly revision: number) {}

  get isHeld(): boolean {
    return this.running > 0 || performance.now() < this.restsUntil;
  }

  /** Holds the round open during the work, and then for as long again, but at least `LEAST_REST_MS`. */
  async holdFor<T>(work: Promise<T>): Promise<T> {
    const began = performance.now();
    this.beganAt ??= began;
    this.running++;
    try {
      return await work;
    } finally {
      const now = performance.now();
      this.running--;
      this.restsUntil = Math.max(this.restsUntil, now + Math.max(LEAST_REST_MS, now - began));
    }
  }

  holdForPainting<T>(work: Promise<T>): Promise<T> {
    return performance.now() - (this.beganAt ?? Infinity) < PAINTING_MS ? this.holdFor(work) : work;
  }
}

export class Rounds {
  private readonly open = new LRUCache<string, Round>({ max: 1000 });

  /**
   * Returns the round of a layer at a given time. A newer revision starts a new round only once the old one has rested.
   */
  at(key: string, revision: number): Round {
    let round = this.open.get(key);
    if (!round || (round.revision < revision && !round.isHeld))
      this.open.set(key, (round = new Round(revision)));
    return round;
  }
}
