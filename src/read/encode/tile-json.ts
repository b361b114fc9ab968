import { findOutput, type Output, type Word } from '../../core/aggregate/aggregate.js';
import { Bins } from '../../core/aggregate/bins.js';
import { blockOfTile, IPV4_LEVELS } from '../../core/pyramid/ipv4.js';
import { isTileAddress, type TileAddress, tileId } from '../../core/pyramid/tile-id.js';
import { createRaster, type Raster } from '../../core/raster/raster.js';
import { Summary } from '../../core/tile/summary.js';
import { type BinTriple, overzoom, triplesOf } from '../../core/tile/tile-raster.js';
import { formatLevels } from '../../model/layer/levels.js';
import { UsageError } from '../../support/errors.js';
import type { LayerReader, ReadTile } from '../query/layer-reader.js';

/** The contents of a tile besides its numbers, which only some layers have. */
export interface TileExtras {
  /** The names of the categories, which the values index. */
  labels?: readonly string[];
  words?: [col: number, row: number, words: Word[]][];
  /** The tile's block of IPv4 addresses, and its analytics. */
  meta?: Record<string, string | number | null>;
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
  { address, output, depth = 0 }: { address: TileAddress; output: Output; depth?: number },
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
  const raster = overzoom(read?.raster(output) ?? createRaster(grid.width, grid.height), depth, address);
  return { address, generation: id, version: read?.version ?? 0, raster, extras };
}

export function tileOf({ address: { z, x, y }, generation, version, raster, extras }: TileView): Tile {
  const { width, height } = raster;
  return { z, x, y, width, height, generation, version, bins: triplesOf(raster), ...extras };
}

export async function readTile(
  reader: LayerReader,
  address: TileAddress,
  { output, time }: TileOptions,
): Promise<Tile> {
  const { layer, definition } = reader.generation;
  if (definition.zones) throw new UsageError(`${layer} has zones and no bins; export it for its values`);
  const { z, x, y } = address;
  if (!isTileAddress(address) || !definition.levels.includes(z)) {
    throw new UsageError(
      `${z}/${x}/${y} is no tile of ${layer}, which has the levels ${formatLevels(definition.levels)}`,
    );
  }
  const read = (await reader.at(time).tiles([tileId(z, x, y)], { evenUnreached: true })).at(0);
  return tileOf(viewOf(reader, read, { address, output: findOutput(reader.shape.aggregate, output) }));
}
