import { parentOf, type TileId, tileId } from '../pyramid/tile-id.js';
import { Accumulator } from './accumulator.js';
import { Bins, type BinSpan, type TileShape } from './bins.js';
import type { Points } from './points.js';

export interface BinnedTile {
  readonly tile: TileId;
  readonly span: BinSpan;
}

/** Bins points on the deepest level, and makes every coarser level from the one below it. */
export class RollUp {
  private readonly accumulator: Accumulator;
  /** Levels take turns at these two lists, since a level needs only the one below it. */
  private readonly lists: [Bins, Bins];

  constructor(shape: TileShape) {
    this.accumulator = new Accumulator(shape);
    this.lists = [new Bins(shape.aggregate), new Bins(shape.aggregate)];
  }

  /** Yields the touched tiles of each wanted level, deepest first, by id. They are valid until the next yield. */
  *levelsOf(points: Points, levels: readonly number[]): Generator<BinnedTile[]> {
    let tiles: BinnedTile[] = [];
    for (let z = points.level; z >= levels[0]; z--) {
      const bins = this.lists[z % 2];
      bins.length = 0;
      tiles = z === points.level ? this.binPoints(points, bins) : this.binParents(tiles, bins);
      if (levels.includes(z)) yield tiles;
    }
  }

  private binPoints(points: Points, bins: Bins): BinnedTile[] {
    const { accumulator } = this;
    const { tileXs, tileYs, cells, values, length } = points;
    const order = points.orderByTile();
    const tiles: BinnedTile[] = [];
    for (let rank = 0; rank < length;) {
      const x = tileXs[order[rank]];
      const y = tileYs[order[rank]];
      for (; rank < length && tileXs[order[rank]] === x && tileYs[order[rank]] === y; rank++) {
        accumulator.add(cells[order[rank]], values[order[rank]]);
      }
      tiles.push({ tile: tileId(points.level, x, y), span: accumulator.drainInto(bins) });
    }
    return tiles;
  }

  private binParents(children: BinnedTile[], bins: Bins): BinnedTile[] {
    const parents: BinnedTile[] = [];
    for (let child = 0; child < children.length;) {
      const tile = parentOf(children[child].tile);
      for (; child < children.length && parentOf(children[child].tile) === tile; child++) {
        this.accumulator.mergeChild(children[child].span, children[child].tile & 3);
      }
      parents.push({ tile, span: this.accumulator.drainInto(bins) });
    }
    return parents;
  }
}
