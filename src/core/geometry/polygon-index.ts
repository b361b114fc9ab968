import Flatbush from 'flatbush';
import { withRoom } from '../../support/arrays.js';
import type { Bounds } from '../pyramid/grid.js';
import { BandedPolygons } from './banded-polygons.js';
import { FULL_CIRCLE, type Polygon, turnsOnto } from './shape.js';

/** The approximate number of grid squares that cover the polygons' extent. */
const SQUARES = 2 ** 21;
/** If a square has more polygons than this, searching the tree is faster than testing each polygon. */
const MOST_LISTED = 48;
/** The most squares per degree. At this size a square is still far larger than any rounding error. */
const FINEST = 1e8;
const UNSEEN = 0;
const CROWDED = -1;

export interface Owner {
  polygons: Polygon[];
  /**
   * Whether the owner hangs over the edge of a map that is drawn wider than the globe, as a worldwide grid does.
   * The owner then wraps round to the other side only where nothing else is drawn.
   */
  overhangs?: boolean;
}

/** Finds the owners whose polygons hold a longitude and latitude. */
export class PolygonIndex {
  private readonly polygons: BandedPolygons;
  private readonly ownerOfPolygon: Int32Array;
  private readonly tree: Flatbush;
  private readonly turns: number[];
  /**
   * The offset of each square's list in `lists`. A list is a count followed by polygon numbers, each bitwise
   * inverted if the polygon holds the whole square. The lists cache the tree's results, since a search costs
   * several times as much as the tests that follow it.
   */
  private readonly squares: Int32Array;
  private readonly squaresPerDegree: number;
  private readonly columns: number;
  private lists = new Int32Array(1);
  private listsEnd = 1;

  /** Indexes the owners, at least one of which must have a polygon. */
  constructor(private readonly owners: readonly Owner[]) {
    this.polygons = new BandedPolygons(owners.flatMap(({ polygons }) => polygons));
    this.ownerOfPolygon = Int32Array.from(owners.flatMap(({ polygons }, owner) => polygons.map(() => owner)));
    const tree = (this.tree = new Flatbush(this.ownerOfPolygon.length));
    this.ownerOfPolygon.forEach((_, polygon) => tree.add(...this.polygons.boundsOf(polygon)));
    tree.finish();
    this.turns = turnsOnto([tree.minX, tree.minY, tree.maxX, tree.maxY]);
    const width = tree.maxX - tree.minX;
    const height = tree.maxY - tree.minY;
    this.squaresPerDegree = Math.min(
      Math.sqrt(SQUARES / (width * height)),
      SQUARES / Math.max(width, height),
      FINEST,
    );
    this.columns = Math.floor(width * this.squaresPerDegree) + 1;
    this.squares = new Int32Array(this.columns * (Math.floor(height * this.squaresPerDegree) + 1));
  }

  /** Writes the owners that hold a point to the start of `found`, each once, and returns their count. */
  find(longitude: number, y: number, found: number[]): number {
    const { turns, polygons, tree } = this;
    let count = 0;
    for (let turn = 0; turn < turns.length; turn++) {
      // The antimeridian is an edge like any other, and belongs to its east side.
      const x = (longitude === 180 ? longitude - FULL_CIRCLE : longitude) - turns[turn];
      if (x < tree.minX || y < tree.minY || x >= tree.maxX || y >= tree.maxY) continue;
      const isTaken = count > 0;
      const start = this.listAt(x, y);
      const { lists } = this;
      for (let at = start + lists[start]; at > start; at--) {
        const polygon = lists[at];
        if (polygon >= 0 && !polygons.holds(polygon, x, y)) continue;
        const owner = this.ownerOfPolygon[polygon < 0 ? ~polygon : polygon];
        if (
          count > 0 &&
          (found.lastIndexOf(owner, count - 1) >= 0 || (isTaken && this.owners[owner].overhangs))
        )
          continue;
        found[count++] = owner;
      }
    }
    return count;
  }

  /** Returns the offset in `lists` of the list of polygons that may hold a point. */
  private listAt(x: number, y: number): number {
    const { tree, squares, squaresPerDegree } = this;
    const column = ((x - tree.minX) * squaresPerDegree) | 0;
    const row = ((y - tree.minY) * squaresPerDegree) | 0;
    const square = row * this.columns + column;
    if (squares[square] === UNSEEN) squares[square] = this.keepList(column, row);
    return squares[square] === CROWDED ? this.writeList(tree.search(x, y, x, y)) : squares[square];
  }

  private keepList(column: number, row: number): number {
    const { tree, polygons, squaresPerDegree } = this;
    // The box has a margin for rounding.
    const west = tree.minX + (column - 0.01) / squaresPerDegree;
    const south = tree.minY + (row - 0.01) / squaresPerDegree;
    const box: Bounds = [west, south, west + 1.02 / squaresPerDegree, south + 1.02 / squaresPerDegree];
    const near = tree.search(box[0], box[1], box[2], box[3]);
    if (near.length > MOST_LISTED) return CROWDED;
    const listed: number[] = [];
    for (const polygon of near) {
      if (polygons.mayCross(polygon, box)) listed.push(polygon);
      else if (polygons.holds(polygon, west, south)) listed.push(~polygon);
    }
    const start = this.writeList(listed);
    this.listsEnd += 1 + listed.length;
    return start;
  }

  /** Writes a list after the last cached list, and returns its offset. */
  private writeList(polygons: number[]): number {
    const start = this.listsEnd;
    this.lists = withRoom(this.lists, start + 1 + polygons.length);
    this.lists[start] = polygons.length;
    this.lists.set(polygons, start + 1);
    return start;
  }
}
