import type { Aggregate, Output } from '../aggregate/aggregate.js';
import type { Generation } from '../catalog/generation.js';
import { shapeOf } from '../layer/definition.js';
import { formatLevels } from '../layer/levels.js';
import type { Store, StoredTile } from '../ports/store.js';
import { isTileAddress, type TileAddress, tileId } from '../pyramid/tile-id.js';
import { quote, UsageError } from '../support/errors.js';
import { Bins, type TileShape } from '../tile/bins.js';
import { type BinTriple, type Raster, rasterOf, triplesOf } from '../tile/raster.js';
import { decodeTile } from '../tile/tile-codec.js';

export interface Tile extends TileAddress {
  width: number;
  height: number;
  generation: string;
  /** Grows with each change, within a generation. It is 0 for a tile without points. */
  version: number;
  /** The non-empty bins. Row 0 is at the top. */
  bins: BinTriple[];
}

export function findOutput({ outputs, defaultOutput }: Aggregate, name = defaultOutput): Output {
  const output = outputs.find((candidate) => candidate.name === name);
  if (output) return output;
  throw new UsageError(
    `output is ${quote(name)}; expected ${outputs.map((candidate) => candidate.name).join(', ')}`,
  );
}

export function rasterOfStored(
  stored: StoredTile | undefined,
  { grid, aggregate }: TileShape,
  output: Output,
): Raster {
  const bins = new Bins(aggregate);
  if (stored) decodeTile(stored.tile, stored.data, grid.cells, bins);
  return rasterOf(bins, grid, output);
}

export function tileOf({ z, x, y }: TileAddress, generation: string, version: number, raster: Raster): Tile {
  return {
    z,
    x,
    y,
    width: raster.width,
    height: raster.height,
    generation,
    version,
    bins: triplesOf(raster),
  };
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
  return tileOf(
    address,
    id,
    stored?.version ?? 0,
    rasterOfStored(stored, shape, findOutput(shape.aggregate, output)),
  );
}
