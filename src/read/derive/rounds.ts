// Bounds how often a server works out whole levels anew. All tiles of one round come from the same work, and so fit together.
import { LRUCache } from 'lru-cache';

const LEAST_REST_MS = 1000;
/** After this long, painting more tiles no longer holds a round open, so that panning cannot keep news out. */
const PAINTING_MS = 10_000;

export class Round {
  private running = 0;
  private beganAt?: number;
  private restsUntil = -Infinity;

  /** `revision` is how far the inputs had come when it opened. */
  constructor(readonly revision: number) {}

  get isHeld(): boolean {
    return this.running > 0 || performance.now() < this.restsUntil;
  }

  /** Stays open during some work, and then for as long again. */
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

  /** That of a layer at some time. It moves on to a newer revision only when it has rested. */
  at(key: string, revision: number): Round {
    let round = this.open.get(key);
    if (!round || (round.revision < revision && !round.isHeld))
      this.open.set(key, (round = new Round(revision)));
    return round;
  }
}
