import type { IdMemory } from '../../model/ids/id-memory.js';
import type { Ledger } from '../../model/ids/id-rule.js';
import type { IdState } from '../../model/ids/id-state.js';
import { sum } from '../../support/arrays.js';
import type { WindowBinner } from '../binner/window-binner.js';
import type { DirectMerger } from '../merger/direct-merger.js';
import { TrackedWindow } from './tracked-window.js';

interface DirectTrackerOptions {
  /** It must deal its partials out to one partition. */
  binner: WindowBinner;
  merger: DirectMerger;
  memory: IdMemory;
  layer: string;
  /** The source that the tiles' marks have for all of this tracker's windows. */
  source: number;
}

/** Tracks reports that come straight from a binner in the same process, and hands the partials to a merger. */
export class DirectTracker {
  private readonly windows: TrackedWindow[];
  private closed = 0;

  constructor(
    readonly states: readonly IdState[],
    private readonly options: DirectTrackerOptions,
  ) {
    this.windows = states.map((state) => new TrackedWindow(options.binner, state));
  }

  /** The size of the largest number that has gone into a sum. */
  get largest(): number {
    return Math.max(...this.windows.map(({ largest }) => largest));
  }

  /** Takes the messages for each partition. For `limits`, see `IdState.take`. */
  async take(messages: Buffer[][], limits?: readonly Ledger[]): Promise<void> {
    const { binner, memory, layer } = this.options;
    for (const [partition, window] of this.windows.entries())
      for (const message of messages[partition]) {
        window.take(message, limits?.[partition]);
        memory.check(this, layer, this.states);
        if (sum(this.windows.map(({ weight }) => weight)) >= binner.capacity.points) await this.flush();
      }
  }

  /** Moves each partition's clock on to its time, and hands over all that is left. */
  async finish(clocks: readonly number[]): Promise<void> {
    for (const [partition, window] of this.windows.entries())
      window.state.advanceTo(clocks[partition], window);
    await this.flush();
  }

  private async flush(): Promise<void> {
    const { merger, source } = this.options;
    for (const window of this.windows) {
      const { bundles } = await window.close({ source, from: this.closed, to: ++this.closed });
      await merger.add(bundles[0]);
    }
  }
}
