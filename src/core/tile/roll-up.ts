import { Bins, type BinSpan, type TileShape } from '../aggregate/bins.js';
import { withoutCancelled } from '../aggregate/counted.js';
import { parentOf, type TileId } from '../pyramid/tile-id.js';
import type { SliceId } from '../time/slice-id.js';
import { Accumulator, type BinCollector } from './accumulator.js';
import { collectorFor } from './combination-accumulator.js';
import { CombinationRuns } from './combination-runs.js';
import type { Points } from './points.js';
import { binByTile } from './tile-order.js';

export interface BinnedTile {
  readonly tile: TileId;
  /** The tile's slice, in a layer with time. */
  slice?: SliceId;
  readonly span: BinSpan;
}

export interface RollUpOptions {
  /** The records' states. If they are given, a point's value is the index of its record's state. */
  states?: Bins;
  /** The indices of the points to bin. By default all points are binned. */
  numbers?: Int32Array;
}

/** Bins points on the deepest level, and makes every coarser level from the one below it. */
export class RollUp {
  private readonly accumulator: BinCollector;
  private readonly runs?: CombinationRuns;
  /** Levels alternate between these two lists, since a level needs only the level below it. */
  private readonly lists: [Bins, Bins];

  constructor(private readonly shape: TileShape) {
    this.accumulator = collectorFor(shape);
    this.runs = shape.aggregate.codes && new CombinationRuns(shape.aggregate.codes);
    this.lists = [new Bins(shape.aggregate), new Bins(shape.aggregate)];
  }

  /**
   * Yields the touched tiles of each wanted level, deepest level first and sorted by id. The tiles are valid until
   * the next yield.
   */
  *levelsOf(points: Points, levels: readonly number[], options: RollUpOptions = {}): Generator<BinnedTile[]> {
    const deepest = Math.max(...levels);
    let tiles: BinnedTile[] = [];
    for (let z = deepest; z >= levels[0]; z--) {
      const bins = this.lists[z % 2];
      bins.length = 0;
      tiles = z === deepest ? this.binPoints(points, z, bins, options) : this.binParents(tiles, bins);
      if (this.shape.aggregate.retracts) tiles = changedTiles(tiles);
      if (tiles.length > 0 && levels.includes(z)) yield tiles;
    }
  }

  private binPoints(points: Points, z: number, bins: Bins, { states, numbers }: RollUpOptions): BinnedTile[] {
    const { accumulator } = this;
    const binned: BinnedTile[] = [];
    const sink = states
      ? { add: (cell: number, state: number): void => accumulator.addState(cell, states, state) }
      : this.valueSink();
    binByTile(points, numbers, z, sink, (tile) =>
      binned.push({ tile, slice: undefined, span: accumulator.drainInto(bins) }),
    );
    return binned;
  }

  private valueSink(): Accumulator {
    if (this.accumulator instanceof Accumulator) return this.accumulator;
    throw new Error('points with dimensions must come with their states, which hold the codes');
  }

  private binParents(children: BinnedTile[], bins: Bins): BinnedTile[] {
    const { grid, aggregate } = this.shape;
    const inRuns = grid.zOrdered && !aggregate.sketch;
    const parents: BinnedTile[] = [];
    for (let child = 0; child < children.length;) {
      const tile = parentOf(children[child].tile);
      const start = bins.length;
      this.runs?.begin(bins);
      for (; child < children.length && parentOf(children[child].tile) === tile; child++) {
        // Bit 0 of the quadrant is east, and bit 1 south.
        const quadrant = children[child].tile & 3;
        if (inRuns) this.appendHalved(children[child].span, quadrant, bins, start);
        else this.accumulateHalved(children[child].span, quadrant);
      }
      parents.push({
        tile,
        slice: undefined,
        span: inRuns ? { bins, start, end: bins.length } : this.accumulator.drainInto(bins),
      });
    }
    return parents;
  }

  /**
   * Appends a child's bins to its parent's at half the resolution. On the Z-order curve they are already in the
   * parent's order, so only consecutive bins need merging.
   */
  private appendHalved(
    { bins: child, start, end }: BinSpan,
    quadrant: number,
    parent: Bins,
    parentStart: number,
  ): void {
    parent.reserve(end - start);
    const { aggregate, grid } = this.shape;
    const { cells, states, stateSize } = parent;
    const { cells: childCells, states: childStates } = child;
    const base = quadrant * grid.cells;
    const { runs } = this;
    if (runs) {
      for (let bin = start; bin < end; bin++)
        runs.add(parent, (base + childCells[bin]) >> 2, childStates, bin * stateSize);
      return;
    }
    let last = parent.length - 1;
    let lastCell = last < parentStart ? -1 : cells[last];
    for (let bin = start; bin < end; bin++) {
      const cell = (base + childCells[bin]) >> 2;
      if (cell === lastCell) {
        aggregate.merge(states, last * stateSize, childStates, bin * stateSize);
        continue;
      }
      cells[++last] = lastCell = cell;
      for (let part = 0; part < stateSize; part++)
        states[last * stateSize + part] = childStates[bin * stateSize + part];
    }
    parent.length = last + 1;
  }

  private accumulateHalved({ bins, start, end }: BinSpan, quadrant: number): void {
    const { grid } = this.shape;
    if (grid.zOrdered) {
      for (let bin = start; bin < end; bin++)
        this.accumulator.mergeAs((quadrant * grid.cells + bins.cells[bin]) >> 2, bins, bin);
      return;
    }
    const left = (quadrant & 1) * grid.width;
    const top = (quadrant >> 1) * grid.height;
    for (let bin = start; bin < end; bin++) {
      const column = (left + grid.columnOfCell(bins.cells[bin])) >> 1;
      const row = (top + grid.rowOfCell(bins.cells[bin])) >> 1;
      this.accumulator.mergeAs(grid.cellAt(column, row), bins, bin);
    }
  }
}

function changedTiles(tiles: BinnedTile[]): BinnedTile[] {
  return tiles
    .map(({ tile, slice, span }) => ({ tile, slice, span: withoutCancelled(span) }))
    .filter(({ span }) => span.end > span.start);
}
