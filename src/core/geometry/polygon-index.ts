import Flatbush from 'flatbush';
import { withRoom } from '../../support/arrays.js';
import type { Bounds } from '../pyramid/grid.js';
import { BandedPolygons } from './banded-polygons.js';
import { FULL_CIRCLE, type Polygon, turnsOnto } from './shape.js';

/** About this many cover the polygons' extent. */
const SQUARES = 2 ** 21;
/** In a square with more, the tree finds a point's few polygons sooner than a look at each. */
const MOST_LISTED = 48;
/** Squares to a degree, at which they are still far larger than rounding. */
const FINEST = 1e8;
const UNSEEN = 0;
const CROWDED = -1;

export interface Owner {
  polygons: Polygon[];
  /**
   * Whether it hangs over the edge of a map that is drawn wider than the globe, as a grid over the world does.
   * It then comes round to the other side only where nothing else is drawn.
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
   * Where each square's list starts in `lists`: a number of polygons, and then those, each inverted if it holds the whole
   * square. They keep what the tree has said,
   * since a search costs several times as much as the tests that follow it.
   */
  private readonly squares: Int32Array;
  private readonly squaresPerDegree: number;
  private readonly columns: number;
  private lists = new Int32Array(1);
  private listsEnd = 1;

  /** The owners must have a polygon between them. */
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

  /** Puts them at the start of a list, each once, and returns their number. */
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

  /** Where the list of the polygons that may hold a point starts. */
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
    // With a margin for rounding.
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

  /** After the last list that is kept. */
  private writeList(polygons: number[]): number {
    const start = this.listsEnd;
    this.lists = withRoom(this.lists, start + 1 + polygons.length);
    this.lists[start] = polygons.length;
    this.lists.set(polygons, start + 1);
    return start;
  }
}
