// The records of each value of a dimension, in a whole layer or in a box.
import { findOutput, type Output } from '../../core/aggregate/aggregate.js';
import { type Polygon, type Shape } from '../../core/geometry/shape.js';
import type { Bounds, Grid } from '../../core/pyramid/grid.js';
import { type TileId, tilesOfBlock } from '../../core/pyramid/tile-id.js';
import type { DimensionValue } from '../../model/state/dictionaries.js';
import { Pacer } from '../../support/pacer.js';
import type { TaskOptions } from '../../support/task.js';
import { AreaSummariser, type CellTest, coveredCells, MOST_READS } from './area-summary.js';
import type { LayerReader, LayerView, ReadTile, TileLoader } from './layer-reader.js';
import { boxOn } from './longitudes.js';
import { Total } from './total.js';
import { groupingPlace, ValueGroups } from './value-groups.js';
import { ZoneValues } from './zone-values.js';

export interface BreakdownOptions extends Pick<TaskOptions, 'signal'> {
  /** The dimension whose values are listed. */
  groupBy: string;
  /** Takes only the bins whose centres lie in this box and the bin at its middle, or the zones that it touches. */
  bbox?: Bounds;
  /** An instant, `FROM/TO` or `last:15m`. The default is all retained time. */
  time?: string;
  output?: string;
}

export interface BreakdownRow {
  value: DimensionValue;
  /** The number of records with the value. */
  count: number;
  /** The layer's own aggregate of those records. */
  total: number | null;
}

/** Lists the values that have records, with the most records first. */
export async function readBreakdown(
  reader: LayerReader,
  options: BreakdownOptions,
  loader?: TileLoader,
): Promise<BreakdownRow[]> {
  const place = groupingPlace(reader, options.groupBy);
  const output = findOutput(reader.shape.aggregate, options.output);
  const view = reader.at(options.time);
  const pacer = new Pacer(options.signal);
  const groups = new ValueGroups(() => new Total());
  for await (const [read, isWanted] of wantedTiles(reader, view, options, loader)) {
    for (const group of read.groups(place))
      for (let bin = 0; bin < group.bins.length; bin++)
        if (isWanted(group.bins.cells[bin])) groups.add(group, bin);
    if (pacer.isDue) await pacer.pause();
  }
  await view.checkStillStored();
  return rowsOf(groups, output);
}

export function rowsOf(groups: ValueGroups<Total>, output: Output): BreakdownRow[] {
  return groups
    .list()
    .map(({ value, records, collector }) => ({ value, count: records, total: collector.finish(output) }));
}

async function* wantedTiles(
  reader: LayerReader,
  view: LayerView,
  { bbox: given, time, signal }: BreakdownOptions,
  loader: TileLoader | undefined,
): AsyncGenerator<[ReadTile, CellTest]> {
  const { zones, levels } = reader.generation.definition;
  const { grid } = reader.shape;
  const bbox = boxOn(reader.generation.definition, given);
  const read = (tiles: TileId[]): Promise<ReadTile[]> => view.tiles(tiles, { loader });
  if (zones) {
    const values = new ZoneValues(reader);
    for (const tile of await values.tiles(view, { bbox }, loader))
      yield [tile, values.cellsIn(tile.tile, { bbox })];
  } else if (bbox) {
    const { rows } = await new AreaSummariser(reader, { time, signal }, MOST_READS).plan(
      shapeOfBox(grid, bbox),
    );
    for (const { tiles, runs } of rows)
      for (const tile of await read(tiles)) yield [tile, coveredCells(grid, tile.tile, runs)];
  } else {
    for (const block of await view.blocks(levels[0]))
      for (const tile of await read(tilesOfBlock(block))) yield [tile, (): boolean => true];
  }
}

/** A box whose west exceeds its east goes round the grid's edge, and becomes two. */
function shapeOfBox({ bounds }: Grid, [west, south, east, north]: Bounds): Shape {
  const between = (left: number, right: number): Polygon => [
    [
      [left, south],
      [right, south],
      [right, north],
      [left, north],
      [left, south],
    ],
  ];
  if (west > east)
    return {
      polygons: [between(Math.min(bounds[0], east), east), between(west, Math.max(bounds[2], west))],
      lines: [],
    };
  // A box around a click may be too small to hold the centre of a bin.
  return { polygons: [between(west, east)], lines: [[[(west + east) / 2, (south + north) / 2]]] };
}
