import type { Definition } from '../../model/layer/definition.js';
import type { TiersByLevel } from '../../model/layer/layout.js';
import { shapeOf } from '../../model/layer/shape.js';
import { sum } from '../../support/arrays.js';
import { addsOneNumber } from './window-points.js';

const MOST_POINTS = 2_000_000;
const WINDOW_BYTES = 128 * 2 ** 20;
/** The size of the sketch of a bin with one record. */
const SKETCH_BYTES = 100;
/** Where times are scattered, each point has a tile and a block to itself. */
const LONE_TILE_BYTES = 32;
/** The size of a point in its columns, with the keys that sort it. */
const POINT_BYTES = 64;
/** A stream may turn from the best case to the worst at any record, so a window outgrows the worst case only this far. */
const MOST_GROWTH = 4;

/** How many points a window may take. It starts from the worst case, and follows the bytes that windows really take. */
export class WindowCapacity {
  points: number;
  private readonly worstCase: number;
  private readonly stateBytes: number;

  /** `share` is this window's part of the memory, where several windows are open at once. */
  constructor(
    definition: Definition,
    tiers: TiersByLevel | undefined,
    private readonly share = 1,
  ) {
    const { empty, largestSketch } = shapeOf(definition).aggregate;
    const isNumber = addsOneNumber(definition);
    const isCount = isNumber && definition.value.aggregate === 'count';
    const binBytes = 4 + (isCount ? 0 : 8 * empty.length) + (largestSketch ? SKETCH_BYTES : 0);
    // States, and a level or two of bins, are in memory as numbers and not yet encoded.
    this.stateBytes = 3 * binBytes;
    const pyramids = sum(definition.levels.map((z) => tiers?.[z].length ?? 1));
    const worstBytes = Math.max(pyramids, isNumber ? 1 : 8) * (binBytes + (tiers ? LONE_TILE_BYTES : 0));
    this.points = this.worstCase = this.pointsOf(worstBytes);
  }

  /** Adjusts the capacity to the points of a closed window and the bytes of its partials. */
  learn(points: number, bytes: number): void {
    if (points === 0) return;
    const measured = this.pointsOf(POINT_BYTES + this.stateBytes + bytes / points);
    this.points = Math.max(this.worstCase, Math.min(MOST_GROWTH * this.worstCase, measured));
  }

  private pointsOf(bytesEach: number): number {
    return Math.ceil(this.share * Math.min(MOST_POINTS, WINDOW_BYTES / bytesEach));
  }
}
