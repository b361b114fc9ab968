import type { Grid } from '../../core/pyramid/grid.js';
import { type Bin, drawArc, drawLine, lengthInBins } from '../../core/pyramid/lines.js';
import type { SegmentStyle } from '../../model/layer/definition.js';

type Ends = [x1: number, y1: number, x2: number, y2: number];

export interface Segment {
  ends: Ends;
  value: number;
  slice: number;
}

/** A faded end falls to a hundred-millionth over its length. */
const FADE = 18.4;
/** An arc has at most this many bins for each of its chord's longer side. */
const ARC_STRETCH = 1.5;

/** Draws segments into the bins of one level after another, since a line on one level says little of the next. */
export class SegmentDrawer {
  /** How much of each end of a long segment is kept: one tile. */
  private readonly reach: number;

  constructor(
    private readonly grid: Grid,
    private readonly index: SegmentStyle,
  ) {
    this.reach = Math.max(grid.width, grid.height);
  }

  /** Gives the most bins that a segment gets on any level down to `z`. */
  mostBins(places: Ends, z: number): number {
    const { maxBins, ends, arcs } = this.index;
    const length = Math.min(
      lengthInBins(...this.endsOf(places, z)),
      Math.max(maxBins, ends ? 2 * this.reach : 0),
    );
    return 1 + Math.ceil(length * (arcs ? ARC_STRETCH : 1));
  }

  draw(places: Ends, z: number, plot: (column: number, row: number, weight: number) => void): void {
    const { grid, reach } = this;
    const { minBins, maxBins, ends, arcs, directed } = this.index;
    const [start, end] = this.endsOf(places, z);
    const length = lengthInBins(start, end);
    const isLong = length > maxBins;
    if (length < minBins || (isLong && !ends)) return;
    const columns = grid.width * 2 ** z;
    const rows = grid.height * 2 ** z;
    const wraps = grid.projection.type !== 'linear';
    const [from, to] =
      directed || (start[0] - end[0] || start[1] - end[1]) <= 0 ? [start, end] : [end, start];
    (arcs ? drawArc : drawLine)(from, to, isLong ? reach : Infinity, (across, row, fromEnd) => {
      const column = wraps ? (across + 2 * columns) % columns : across;
      // An arc may bulge past the edge.
      if (column >= 0 && column < columns && row >= 0 && row < rows)
        plot(column, row, isLong ? Math.exp((-FADE * fromEnd) / reach) : 1);
    });
  }

  /** On the globe a segment goes the short way round, so its end may lie beyond the level's edge. */
  private endsOf([x1, y1, x2, y2]: Ends, z: number): [Bin, Bin] {
    const { grid } = this;
    const turns = grid.projection.type !== 'linear' && Math.abs(x2 - x1) > 180 ? Math.sign(x1 - x2) : 0;
    return [
      [grid.columnOf(x1, z), grid.rowOf(y1, z)],
      [grid.columnOf(x2, z) + turns * grid.width * 2 ** z, grid.rowOf(y2, z)],
    ];
  }
}
