// Finds where most of a layer's data lies, for the first view of a map.
import { Bins } from '../../core/aggregate/bins.js';
import type { BinRange } from '../../core/pyramid/grid.js';
import { sum } from '../../support/arrays.js';
import type { LayerReader } from '../query/layer-reader.js';
import { tileColumns } from '../query/tile-columns.js';

/** The share of the records at each side that may be left out. */
const OUTLYING = 0.01;
/** An extent of this many bins is exact enough. A smaller one is looked at again on a deeper level. */
const ENOUGH_BINS = 64;
const MOST_TILES_ACROSS = 4;

export interface LevelRange {
  z: number;
  range: BinRange;
}

/** Narrows the extent of a layer's data on its coarsest level, by leaving out outliers and going to deeper levels. */
export async function busyExtent(reader: LayerReader, extent: BinRange): Promise<LevelRange> {
  const { levels } = reader.generation.definition;
  const { width } = reader.shape.grid;
  let found: LevelRange = { z: levels[0], range: extent };
  for (let z: number | undefined = levels[0]; z !== undefined; z = closerLevel(found, levels, width)) {
    const wanted = onLevel(found, z);
    const range =
      spanOf(wanted.range) <= MOST_TILES_ACROSS * width ? await trimmed(reader, wanted) : undefined;
    if (!range) break;
    found = { z, range };
  }
  return found;
}

function spanOf({ left, top, right, bottom }: BinRange): number {
  return Math.max(right - left, bottom - top) + 1;
}

function onLevel({ z, range: { left, top, right, bottom } }: LevelRange, deeper: number): LevelRange {
  const factor = 2 ** (deeper - z);
  const range = {
    left: left * factor,
    top: top * factor,
    right: (right + 1) * factor - 1,
    bottom: (bottom + 1) * factor - 1,
  };
  return { z: deeper, range };
}

/** Chooses the deepest level on which a small extent spans at most a tile. */
function closerLevel(found: LevelRange, levels: readonly number[], tileWidth: number): number | undefined {
  if (spanOf(found.range) >= ENOUGH_BINS) return undefined;
  const deeper = levels.filter((z) => z > found.z);
  return deeper.findLast((z) => spanOf(onLevel(found, z).range) <= tileWidth) ?? deeper.at(0);
}

/** Bins weigh as much as their records where the layer counts those, and otherwise all the same. */
async function trimmed(reader: LayerReader, { z, range }: LevelRange): Promise<BinRange | undefined> {
  const { grid, aggregate } = reader.shape;
  const count = aggregate.outputs.find(({ name }) => name === 'count');
  const bins = new Bins(aggregate);
  const columns = new Map<number, number>();
  const rows = new Map<number, number>();
  for await (const { tiles } of tileColumns(reader.at(undefined), grid, z, [range]))
    for (const { read, x, y } of tiles) {
      read.bins(bins);
      for (let bin = 0; bin < bins.length; bin++) {
        const column = x * grid.width + grid.columnOfCell(bins.cells[bin]);
        const row = y * grid.height + grid.rowOfCell(bins.cells[bin]);
        if (column < range.left || column > range.right || row < range.top || row > range.bottom) continue;
        const weight = count?.finish(bins.states, bin * bins.stateSize) ?? 1;
        columns.set(column, (columns.get(column) ?? 0) + weight);
        rows.set(row, (rows.get(row) ?? 0) + weight);
      }
    }
  if (columns.size === 0) return undefined;
  const [left, right] = middleOf(columns);
  const [top, bottom] = middleOf(rows);
  return { left, top, right, bottom };
}

function middleOf(weights: Map<number, number>): number[] {
  const inOrder = [...weights].sort(([a], [b]) => a - b);
  const allowance = OUTLYING * sum([...weights.values()]);
  return [inOrder, inOrder.toReversed()].map((places) => {
    let passed = 0;
    return (places.find(([, weight]) => (passed += weight) > allowance) ?? places[0])[0];
  });
}
