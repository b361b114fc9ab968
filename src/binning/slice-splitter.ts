import type { Grid } from '../pyramid/grid.js';
import { entryOf, range } from '../support/arrays.js';
import { Points } from '../tile/points.js';
import type { BinnedTile } from '../tile/roll-up.js';
import { type SliceId, sliceId } from '../time/slice-id.js';

/** Bins points once for each slice and roll-up that has any. */
export class SliceSplitter {
  /** One for each point. */
  private slices: number[] = [];
  private readonly picked: Points;

  constructor(
    grid: Grid,
    private readonly tiers: number,
  ) {
    this.picked = new Points(grid, 0);
  }

  /** Gives a slice to the points that have none yet. */
  assign(points: Points, slice: number): void {
    while (this.slices.length < points.length) this.slices.push(slice);
  }

  /** Forgets the points' slices when it is done. */
  *split(points: Points, bin: (some: Points) => Iterable<BinnedTile[]>): Generator<BinnedTile[]> {
    const { slices, picked } = this;
    const order = range(slices.length).sort((a, b) => slices[a] - slices[b]);
    // In a live stream all tiers mostly have the same points, which are then binned once.
    const runs = new Map<string, { start: number; end: number; ids: SliceId[] }>();
    for (const tier of range(this.tiers)) {
      for (let start = 0, end = 0; start < order.length; start = end) {
        const id = sliceId(slices[order[start]], tier);
        while (end < order.length && sliceId(slices[order[end]], tier) === id) end++;
        entryOf(runs, `${start}-${end}`, () => ({ start, end, ids: [] })).ids.push(id);
      }
    }
    for (const { start, end, ids } of runs.values()) {
      picked.pick(points, order.slice(start, end));
      for (const tiles of bin(picked))
        for (const slice of ids) yield tiles.map(({ tile, span }) => ({ tile, span, slice }));
    }
    this.slices = [];
  }
}
