import { setImmediate as yieldToEvents } from 'node:timers/promises';

const STINT_MS = 20;

/** Breaks long work into stints, so that heartbeats and other requests get their turns. */
export class Pacer {
  private dueAt = performance.now() + STINT_MS;

  constructor(private readonly signal?: AbortSignal) {}

  /** Tells whether it is time to pause. Checking this first spares a tight loop the cost of a promise. */
  get isDue(): boolean {
    return performance.now() >= this.dueAt;
  }

  /** Maps items like `Array.prototype.map`, pausing whenever a pause is due. */
  async map<T, R>(items: Iterable<T>, convert: (item: T, index: number) => R): Promise<R[]> {
    const results: R[] = [];
    for (const item of items) {
      results.push(convert(item, results.length));
      if (this.isDue) await this.pause();
    }
    return results;
  }

  /** Yields to the event loop, and then throws the signal's reason if it has fired. */
  async pause(): Promise<void> {
    await yieldToEvents();
    this.signal?.throwIfAborted();
    this.dueAt = performance.now() + STINT_MS;
  }
}
