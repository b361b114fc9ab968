import { durationOf } from '../../core/time/duration.js';
import type { StreamingGeneration } from '../../model/catalog/generation.js';
import { IDLE_WAIT_MS, type Log } from '../../model/ports/log.js';
import { encodeReports } from '../../model/topics/reports.js';

/** Entities expire at most a hundredth late, within these limits. Where time only frees memory, it can pass more slowly. */
const TICK_MS = { least: 1000, most: IDLE_WAIT_MS, freeing: 30_000 };
const EXPIRY_STEPS = 100;

/** Tells the trackers that time passes while a partition has no records. */
export class Ticker {
  readonly intervalMs: number;
  /** The number of source partitions, as of the last tick. */
  sources = 0;
  private dueAt = 0;

  constructor(
    private readonly log: Log,
    private readonly generation: StreamingGeneration,
  ) {
    const { expire } = generation.definition.entities ?? {};
    this.intervalMs =
      expire === undefined
        ? TICK_MS.freeing
        : Math.min(TICK_MS.most, Math.max(TICK_MS.least, durationOf(expire).ms / EXPIRY_STEPS));
  }

  get waitMs(): number {
    return Math.max(0, this.dueAt - performance.now());
  }

  /** Makes a message for each partition that has been sent to its end. Every tracker gets all of them. */
  async ticks(sent: { partition: number; to: number }[]): Promise<Buffer[]> {
    // The time is taken first, so every record that was logged before it lies before the ends.
    const clock = Date.now();
    const offsets = await this.log.offsets(this.generation.definition.source.topic, { uncommitted: true });
    this.sources = offsets.length;
    this.dueAt = performance.now() + this.intervalMs;
    return sent
      .filter(({ partition, to }) => to >= (offsets.at(partition)?.end ?? Infinity))
      .map(({ partition: source, to: offset }) => {
        const at = { offset, item: 0 };
        return encodeReports({ source, sources: this.sources, from: at, to: at, clock, behind: false });
      });
  }
}
