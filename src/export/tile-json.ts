import type { Aggregate, Output, Word } from '../aggregate/aggregate.js';
import type { Generation } from '../catalog/generation.js';
import { formatLevels } from '../layer/levels.js';
import { shapeOf } from '../layer/shape.js';
import type { Store, StoredTile } from '../ports/store.js';
import { blockOfTile, IPV4_LEVELS } from '../pyramid/ipv4.js';
import { isTileAddress, type TileAddress, tileId } from '../pyramid/tile-id.js';
import { quote, UsageError } from '../support/errors.js';
import { Bins, type TileShape } from '../tile/bins.js';
import { type BinTriple, overzoom, type Raster, rasterOf, triplesOf } from '../tile/raster.js';
import { Summary } from '../tile/summary.js';
import { decodeTile } from '../tile/tile-codec.js';

/** What a tile has besides its numbers, in layers that have it. */
export interface TileExtras {
  /** The categories that the values are the numbers of. */
  labels?: readonly string[];
  words?: [col: number, row: number, words: Word[]][];
  /** Its block of IPv4 addresses, and its analytics. */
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

export interface TileView {
  address: TileAddress;
  generation: string;
  version: number;
  raster: Raster;
  extras: TileExtras;
}

export function findOutput({ outputs, defaultOutput }: Aggregate, name = defaultOutput): Output {
  const output = outputs.find((candidate) => candidate.name === name);
  if (output) return output;
  throw new UsageError(
    `output is ${quote(name)}; expected ${outputs.map((candidate) => candidate.name).join(', ')}`,
  );
}

/** One output of a stored tile, which may lie `depth` levels above the address. Its words and analytics are its own alone. */
export function viewOf(
  { id, definition }: Generation,
  { grid, aggregate }: TileShape,
  stored: StoredTile | undefined,
  { address, output, depth = 0 }: { address: TileAddress; output: Output; depth?: number },
): TileView {
  const bins = new Bins(aggregate);
  if (stored) decodeTile(stored.tile, stored.data, grid.cells, bins);
  const extras: TileExtras = output.labels ? { labels: output.labels } : {};
  if (aggregate.hasWords && depth === 0)
    extras.words = bins.words.map((words, bin) => [
      grid.columnOfCell(bins.cells[bin]),
      grid.rowOfCell(bins.cells[bin]),
      words,
    ]);
  if (definition.index?.type === 'ipv4' && address.z <= IPV4_LEVELS) extras.meta = blockOfTile(address);
  if (aggregate.analytics && depth === 0)
    extras.meta = {
      ...extras.meta,
      ...Summary.ofEncoded(stored ? [stored.summary] : [], aggregate).analyticsByName(),
    };
  const raster = overzoom(rasterOf(bins, grid, output), depth, address);
  return { address, generation: id, version: stored?.version ?? 0, raster, extras };
}

export function tileOf({ address: { z, x, y }, generation, version, raster, extras }: TileView): Tile {
  const { width, height } = raster;
  return { z, x, y, width, height, generation, version, bins: triplesOf(raster), ...extras };
}

export async function readTile(
  store: Store,
  generation: Generation,
  address: TileAddress,
  output?: string,
): Promise<Tile> {
  const { layer, id, definition } = generation;
  const { z, x, y } = address;
  if (!isTileAddress(address) || !definition.levels.includes(z)) {
    throw new UsageError(
      `${z}/${x}/${y} is no tile of ${layer}, which has the levels ${formatLevels(definition.levels)}`,
    );
  }
  const shape = shapeOf(definition);
  const stored = (await store.readTiles(id, [tileId(z, x, y)])).at(0);
  return tileOf(viewOf(generation, shape, stored, { address, output: findOutput(shape.aggregate, output) }));
}
