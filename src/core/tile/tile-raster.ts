import { entryOf } from '../../support/arrays.js';
import type { Output } from '../aggregate/aggregate.js';
import { Bins, type TileShape } from '../aggregate/bins.js';
import type { Grid } from '../pyramid/grid.js';
import type { TileAddress } from '../pyramid/tile-id.js';
import { createRaster, type Raster } from '../raster/raster.js';

export type BinTriple = [col: number, row: number, value: number];

const placesBySize = new Map<string, Int32Array>();

/** Gives the index of each of a tile's cells in the tile's raster. */
function placesOfCells(grid: Grid): Int32Array {
  const { width, height, cells } = grid;
  return entryOf(placesBySize, `${width} ${height}`, () =>
    new Int32Array(cells).map((_, cell) => grid.rowOfCell(cell) * width + grid.columnOfCell(cell)),
  );
}

/**
 * Writes a tile's values into a raster, with the tile's corner at `left` and `top`. Bins outside the raster are
 * skipped.
 */
export function pasteBins(
  bins: Bins,
  grid: Grid,
  { finish }: Output,
  into: Raster,
  left: number,
  top: number,
): Raster {
  const { cells, states, stateSize, length } = bins;
  const { width, height, values } = into;
  if (left === 0 && top === 0 && width === grid.width && height === grid.height) {
    const places = placesOfCells(grid);
    for (let bin = 0; bin < length; bin++) values[places[cells[bin]]] = finish(states, bin * stateSize);
    return into;
  }
  for (let bin = 0; bin < length; bin++) {
    const column = left + grid.columnOfCell(cells[bin]);
    if (column < 0 || column >= width) continue;
    const row = top + grid.rowOfCell(cells[bin]);
    if (row >= 0 && row < height) values[row * width + column] = finish(states, bin * stateSize);
  }
  return into;
}

export function rasterOf(
  bins: Bins,
  grid: Grid,
  output: Output,
  into = createRaster(grid.width, grid.height),
): Raster {
  return pasteBins(bins, grid, output, into, 0, 0);
}

/**
 * Converts rasters to bins, replacing the contents of `bins`. The aggregate's state must consist of its outputs,
 * with one raster for each.
 */
export function binsOfRasters(
  rasters: readonly Raster[],
  { grid, aggregate }: TileShape,
  bins = new Bins(aggregate),
): Bins {
  bins.length = 0;
  bins.reserve(grid.cells);
  const { cells, states, stateSize } = bins;
  const places = placesOfCells(grid);
  let isAnyFull = false;
  for (let band = 0; band < stateSize; band++)
    if (gather(rasters[band].values, places, states, band, stateSize)) isAnyFull = true;
  if (isAnyFull) {
    for (let cell = 0; cell < places.length; cell++) cells[cell] = cell;
    bins.length = places.length;
  } else bins.length = dropEmpty(bins, places.length);
  return bins;
}

/** Copies a raster's values into one part of the states, in order of cell. Tells whether every cell has a value. */
function gather(
  values: Float64Array,
  places: Int32Array,
  states: Float64Array,
  part: number,
  stateSize: number,
): boolean {
  let isFull = true;
  for (let cell = 0, to = part; cell < places.length; cell++, to += stateSize)
    if (Number.isNaN((states[to] = values[places[cell]]))) isFull = false;
  return isFull;
}

/** Takes a state for each cell, keeps those that have any value, and returns their number. */
function dropEmpty({ cells, states, stateSize }: Bins, cellCount: number): number {
  let length = 0;
  for (let cell = 0; cell < cellCount; cell++) {
    let isEmpty = true;
    for (let part = 0; part < stateSize; part++)
      if (!Number.isNaN((states[length * stateSize + part] = states[cell * stateSize + part])))
        isEmpty = false;
    if (!isEmpty) cells[length++] = cell;
  }
  return length;
}

/** Extracts the part of a tile's raster that is covered by a tile `depth` levels below. */
export function overzoom(raster: Raster, depth: number, { x, y }: TileAddress): Raster {
  if (depth === 0) return raster;
  const columns = sourceSteps(raster.width, 2 ** depth, x);
  const rows = sourceSteps(raster.height, 2 ** depth, y);
  const values = Float64Array.from(
    rows.flatMap((row) => columns.map((column) => raster.values[row * raster.width + column])),
  );
  return { width: columns.length, height: rows.length, values };
}

/**
 * Lists the source bins along one side of a part. Each appears once if the bins divide evenly among the parts, and
 * otherwise they are sampled.
 */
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
