import type { Aggregate, Output } from '../aggregate/aggregate.js';
import type { Generation } from '../catalog/generation.js';
import { shapeOf } from '../layer/definition.js';
import { formatLevels } from '../layer/levels.js';
import type { Store } from '../ports/store.js';
import { isTileAddress, type TileAddress, tileId } from '../pyramid/tile-id.js';
import { range } from '../support/arrays.js';
import { quote, UsageError } from '../support/errors.js';
import { Bins, type TileShape } from '../tile/bins.js';
import { decodeTile } from '../tile/tile-codec.js';

export interface Tile extends TileAddress {
  width: number;
  height: number;
  generation: string;
  /** Grows with each change, within a generation. It is 0 for a tile without points. */
  version: number;
  /** The non-empty bins. Row 0 is at the top. */
  bins: [col: number, row: number, value: number][];
}

export function findOutput({ outputs, defaultOutput }: Aggregate, name = defaultOutput): Output {
  const output = outputs.find((candidate) => candidate.name === name);
  if (output) return output;
  throw new UsageError(
    `output is ${quote(name)}; expected ${outputs.map((candidate) => candidate.name).join(', ')}`,
  );
}

export function binTriples(
  { cells, states, stateSize, length }: Bins,
  { grid }: TileShape,
  { finish }: Output,
): Tile['bins'] {
  return range(length).map((bin) => [
    grid.columnOfCell(cells[bin]),
    grid.rowOfCell(cells[bin]),
    finish(states, bin * stateSize),
  ]);
}

export async function readTile(
  store: Store,
  generation: Generation,
  { z, x, y }: TileAddress,
  output?: string,
): Promise<Tile> {
  const { layer, id, definition } = generation;
  if (!isTileAddress({ z, x, y }) || !definition.levels.includes(z)) {
    throw new UsageError(
      `${z}/${x}/${y} is no tile of ${layer}, which has the levels ${formatLevels(definition.levels)}`,
    );
  }
  const shape = shapeOf(definition);
  const { width, height, cells } = shape.grid;
  const bins = new Bins(shape.aggregate);
  const stored = (await store.readTiles(id, [tileId(z, x, y)])).at(0);
  if (stored) decodeTile(stored.tile, stored.data, cells, bins);
  return {
    z,
    x,
    y,
    width,
    height,
    generation: id,
    version: stored?.version ?? 0,
    bins: binTriples(bins, shape, findOutput(shape.aggregate, output)),
  };
}
