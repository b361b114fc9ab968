import type { Output } from '../../core/aggregate/aggregate.js';
import { Bins, finishSketches, spanOf } from '../../core/aggregate/bins.js';

/** The aggregate of all the records in a set of bins, as if they lay in one bin. */
export class Total {
  private merged?: Bins;

  /** Adds a bin and takes over its sketch, which the caller must not use again. */
  add({ aggregate, states, stateSize, sketches }: Bins, bin: number): void {
    const isFirst = !this.merged;
    const merged = (this.merged ??= Object.assign(new Bins(aggregate), {
      length: 1,
      states: Float64Array.from(aggregate.empty),
    }));
    aggregate.merge(merged.states, 0, states, bin * stateSize);
    if (aggregate.sketch)
      merged.sketches[0] = isFirst
        ? sketches[bin]
        : aggregate.sketch.merge(merged.sketches[0], sketches[bin]);
  }

  /** The number of records, or undefined if the aggregate does not count them. */
  get records(): number | undefined {
    const countAt = this.merged?.aggregate.countAt;
    return countAt === undefined ? undefined : this.merged?.states[countAt];
  }

  /** Returns an output of the total, or null for no-data. */
  finish(output: Output): number | null {
    if (!this.merged) return null;
    finishSketches(spanOf(this.merged));
    const value = output.finish(this.merged.states, 0);
    return Number.isNaN(value) ? null : value;
  }
}
