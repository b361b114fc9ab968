import type { Output } from '../../core/aggregate/aggregate.js';
import { Bins, finishSketches, spanOf } from '../../core/aggregate/bins.js';

/** The aggregate of all the records in some bins, as if they lay in one. */
export class Total {
  private merged?: Bins;

  /** It takes over the bin's sketch. */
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

  /** Null for no-data. */
  finish(output: Output): number | null {
    if (!this.merged) return null;
    finishSketches(spanOf(this.merged));
    const value = output.finish(this.merged.states, 0);
    return Number.isNaN(value) ? null : value;
  }
}
