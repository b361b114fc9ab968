import type { Output } from '../aggregate/aggregate.js';
import type { Grid } from '../pyramid/grid.js';
import type { TileAddress } from '../pyramid/tile-id.js';
import type { Bins } from './bins.js';

/** One number for each bin, row by row from the top. NaN is no-data. */
export interface Raster {
  width: number;
  height: number;
  values: Float64Array;
}

export type BinTriple = [col: number, row: number, value: number];

export function rasterOf({ cells, states, stateSize, length }: Bins, grid: Grid, { finish }: Output): Raster {
  const { width, height } = grid;
  const values = new Float64Array(grid.cells).fill(NaN);
  for (let bin = 0; bin < length; bin++) {
    values[grid.rowOfCell(cells[bin]) * width + grid.columnOfCell(cells[bin])] = finish(
      states,
      bin * stateSize,
    );
  }
  return { width, height, values };
}

/** The part of a tile's raster that a tile some levels below it covers. */
export function overzoom(raster: Raster, depth: number, { x, y }: TileAddress): Raster {
  if (depth === 0) return raster;
  const columns = sourceSteps(raster.width, 2 ** depth, x);
  const rows = sourceSteps(raster.height, 2 ** depth, y);
  const values = Float64Array.from(
    rows.flatMap((row) => columns.map((column) => raster.values[row * raster.width + column])),
  );
  return { width: columns.length, height: rows.length, values };
}

/** The bins along one side of a part: each once where they divide evenly, and sampled where they do not. */
function sourceSteps(size: number, parts: number, place: number): number[] {
  const length = size % parts === 0 || parts % size === 0 ? Math.max(1, size / parts) : size;
  return Array.from({ length }, (_, step) =>
    Math.floor((((place % parts) + (step + 0.5) / length) * size) / parts),
  );
}

export function triplesOf({ width, values }: Raster): BinTriple[] {
  const triples: BinTriple[] = [];
  for (let at = 0; at < values.length; at++) {
    if (!Number.isNaN(values[at])) triples.push([at % width, Math.floor(at / width), values[at]]);
  }
  return triples;
}
