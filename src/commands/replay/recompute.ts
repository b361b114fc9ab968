import { addTallies, emptyTally, type Tally } from '../../formats/records/tally.js';
import { startOf, type StreamingGeneration } from '../../model/catalog/generation.js';
import type { OffsetRange } from '../../model/ports/log.js';
import type { WindowBinner } from '../../write/binner/window-binner.js';
import { WindowPoints } from '../../write/binning/window-points.js';
import type { DirectMerger } from '../../write/merger/direct-merger.js';
import type { SourceRereader } from './source-rereader.js';
import type { StoredSnapshot } from './stored-snapshot.js';

/** What it takes to make a generation's tiles again, each up to its own marks. */
export interface Recomputation {
  generation: StreamingGeneration;
  snapshot: StoredSnapshot;
  offsets: OffsetRange[];
  source: SourceRereader;
  binner: WindowBinner;
  merger: DirectMerger;
}

export interface Recomputed {
  /** The counts of the records that the stored counts cover. */
  tally: Tally;
  /** The size of the largest value that may have cancelled out in a sum. */
  cancelled: number;
}

export async function recompute({
  generation,
  snapshot,
  offsets,
  source,
  binner,
  merger,
}: Recomputation): Promise<Recomputed> {
  const extremes = { min: Infinity, max: -Infinity };
  const tallies: Tally[] = [];
  for (const [partition, { end }] of offsets.entries()) {
    const done = snapshot.doneAt(partition);
    let next = startOf(generation, partition);
    // An offset past the end is damage, which then shows as a difference.
    for (const stop of [done, ...snapshot.stopsOf(partition)].map((mark) => Math.min(mark, end)))
      while (next < stop) {
        const window = await source.window(partition, next, stop);
        const { contents, weight } = window;
        if (!(contents instanceof WindowPoints)) throw new Error('reports must go to a tracker');
        next = window.to;
        if (next <= done) tallies.push(window.tally);
        contents.widen(extremes);
        await merger.add((await binner.bin(window, contents, weight, emptyTally()))[0]);
      }
  }
  const { min, max } = extremes;
  return { tally: addTallies(tallies), cancelled: min < 0 && max > 0 ? Math.max(-min, max) : 0 };
}
