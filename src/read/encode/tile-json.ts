import { findOutput, type Output, type Word } from '../../core/aggregate/aggregate.js';
import { Bins } from '../../core/aggregate/bins.js';
import { blockOfTile, IPV4_LEVELS } from '../../core/pyramid/ipv4.js';
import { isTileAddress, type TileAddress, tileId } from '../../core/pyramid/tile-id.js';
import { createRaster, type Raster } from '../../core/raster/raster.js';
import { Summary } from '../../core/tile/summary.js';
import { type BinTriple, overzoom, triplesOf } from '../../core/tile/tile-raster.js';
import { formatLevels } from '../../model/layer/levels.js';
import { UsageError } from '../../support/errors.js';
import { filtered } from '../query/dimension-filter.js';
import { type LayerReader, overflowedIn, type ReadTile } from '../query/layer-reader.js';
import { type BinGroup, binGroupsOf, placeShares, sharesByCell, splittingDimension } from './tile-groups.js';

/** The contents of a tile besides its numbers, which only some layers have. */
export interface TileExtras {
  /** The names of the categories, which the values index. */
  labels?: readonly string[];
  words?: [col: number, row: number, words: Word[]][];
  /** The tile's block of IPv4 addresses, and its analytics. */
  meta?: Record<string, string | number | null>;
  /** The dimension that `groups` splits the bins by. */
  by?: string;
  /** The bins of each value that the tile has, in order of code. */
  groups?: BinGroup[];
  /** The dimensions that the tile is filtered or split by, and of which some records are counted as "other". */
  overflowed?: string[];
}

export interface Tile extends TileAddress, TileExtras {
  width: number;
  height: number;
  generation: string;
  /** Grows with each change, within a generation. It is 0 for a tile without points. */
  version: number;
  /** The non-empty bins. Row 0 is at the top. */
  bins: BinTriple[];
}

export interface TileOptions {
  output?: string;
  /** An instant, `FROM/TO` or `last:15m`, whose slices are merged. The default is all retained time. */
  time?: string;
  /** A filter over the layer's dimensions, such as `kind == "bus"`. */
  where?: string;
  /** A dimension by whose values the bins are also split. */
  groupBy?: string;
}

export interface ViewOptions {
  address: TileAddress;
  output: Output;
  depth?: number;
  groupBy?: string;
  overflowed?: string[];
  /** An empty raster of the tile's size, which may be filled in place of a new one. */
  into?: Raster;
}

export interface TileView {
  address: TileAddress;
  generation: string;
  version: number;
  raster: Raster;
  extras: TileExtras;
}

/**
 * Reads one output of a tile, which may lie `depth` levels above the address. Words and analytics are included only at
 * depth 0.
 */
export function viewOf(
  reader: LayerReader,
  read: ReadTile | undefined,
  { address, output, depth = 0, groupBy, overflowed = [], into }: ViewOptions,
): TileView {
  const { id, definition } = reader.generation;
  const { grid, aggregate } = reader.shape;
  const extras: TileExtras = output.labels ? { labels: output.labels } : {};
  if (aggregate.hasWords && depth === 0) {
    const { words, cells } = read?.bins() ?? new Bins(aggregate);
    extras.words = words.map((list, bin) => [
      grid.columnOfCell(cells[bin]),
      grid.rowOfCell(cells[bin]),
      list,
    ]);
  }
  if (definition.index?.type === 'ipv4' && address.z <= IPV4_LEVELS) extras.meta = blockOfTile(address);
  if (aggregate.analytics && depth === 0)
    extras.meta = {
      ...extras.meta,
      ...(read?.analytics() ?? new Summary(aggregate).analyticsByName()),
    };
  const dimension = splittingDimension(reader, groupBy);
  if (dimension !== undefined) {
    extras.by = groupBy;
    extras.groups = binGroupsOf(placeShares(sharesByCell(read, dimension, output), grid, { address, depth }));
  }
  if (overflowed.length > 0) extras.overflowed = overflowed;
  const whole = read?.raster(output, into) ?? into ?? createRaster(grid.width, grid.height);
  // A tile that a filter has emptied looks like one that was never written.
  const isEmptied = reader.filteredBy && whole.values.every(Number.isNaN) && read?.bins().length === 0;
  const version = isEmptied ? 0 : (read?.version ?? 0);
  return { address, generation: id, version, raster: overzoom(whole, depth, address), extras };
}

export function tileOf({ address: { z, x, y }, generation, version, raster, extras }: TileView): Tile {
  const { width, height } = raster;
  return { z, x, y, width, height, generation, version, bins: triplesOf(raster), ...extras };
}

export async function readTile(
  unfiltered: LayerReader,
  address: TileAddress,
  { output, time, where, groupBy }: TileOptions,
): Promise<Tile> {
  const reader = filtered(unfiltered, where);
  const { layer, definition } = reader.generation;
  if (definition.zones) throw new UsageError(`${layer} has zones and no bins; export it for its values`);
  const { z, x, y } = address;
  if (!isTileAddress(address) || !definition.levels.includes(z)) {
    throw new UsageError(
      `${z}/${x}/${y} is no tile of ${layer}, which has the levels ${formatLevels(definition.levels)}`,
    );
  }
  const read = (await reader.at(time).tiles([tileId(z, x, y)], { evenUnreached: true })).at(0);
  const chosen = findOutput(reader.shape.aggregate, output);
  const overflowed = overflowedIn(reader, groupBy);
  return tileOf(viewOf(reader, read, { address, output: chosen, groupBy, overflowed }));
}
