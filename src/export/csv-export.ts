import type { Generation } from '../catalog/generation.js';
import { formatLevels } from '../layer/levels.js';
import type { Store } from '../ports/store.js';
import type { BinRange, Bounds, Grid } from '../pyramid/grid.js';
import type { TileAddress } from '../pyramid/tile-id.js';
import { LayerReader } from '../query/layer-reader.js';
import { UsageError } from '../support/errors.js';
import { Bins } from '../tile/bins.js';
import { tileColumns } from './layer-tiles.js';
import { checkStillStored } from './stored-blocks.js';
import { valueCells, valueHeader } from './value-cells.js';
import { exportZones } from './zone-export.js';

const PIECE_LENGTH = 2 ** 16;

export interface ExportOptions {
  /** All of the layer's by default. */
  levels?: readonly number[];
  /** Only the bins that overlap this box. A west beyond the east crosses the antimeridian. */
  bbox?: Bounds;
  /** An instant, `FROM/TO` or `last:15m`, whose slices are merged. By default all that is retained. */
  time?: string;
  onProgress?: (progress: { bins: number; fraction: number }) => void;
}

/** The text of the non-empty bins, in pieces, sorted by z, x, y, col and row. */
export async function* exportCsv(
  store: Store,
  generation: Generation,
  options: ExportOptions,
): AsyncGenerator<string> {
  const reader = await LayerReader.open(store, generation);
  if (generation.definition.zones) {
    yield* exportZones(store, reader, 'csv', options);
    return;
  }
  const { shape } = reader;
  const slices = reader.slicesAt(options.time);
  const levels = chooseLevels(generation, options.levels);
  const bins = new Bins(shape.aggregate);
  let text = `z,x,y,col,row,${valueHeader(generation.definition, shape.aggregate)}\n`;
  let count = 0;
  for (const [index, z] of levels.entries()) {
    const ranges = shape.grid.binsWithin(options.bbox ?? shape.grid.bounds, z);
    for await (const { tiles, fraction } of tileColumns(reader, slices, z, ranges)) {
      for (const tile of tiles) {
        const rows = rowsOf(tile, shape.grid, ranges, reader.binsOf(tile.parts, bins));
        text += rows.join('');
        count += rows.length;
        if (text.length < PIECE_LENGTH) continue;
        yield text;
        text = '';
      }
      options.onProgress?.({ bins: count, fraction: (index + fraction) / levels.length });
    }
  }
  await checkStillStored(store, generation, slices);
  yield text;
}

export function chooseLevels(
  { layer, definition }: Generation,
  wanted: readonly number[] | undefined,
): number[] {
  const missing = wanted?.filter((z) => !definition.levels.includes(z)) ?? [];
  if (missing.length > 0)
    throw new UsageError(
      `${layer} has the levels ${formatLevels(definition.levels)}, and not ${formatLevels(missing)}`,
    );
  return definition.levels.filter((z) => wanted?.includes(z) ?? true);
}

function rowsOf({ z, x, y }: TileAddress, grid: Grid, ranges: BinRange[], bins: Bins): string[] {
  const { width, height } = grid;
  // Within a column, cells count downwards. So a key of the column and the bin's index sorts as rows are printed.
  const keys = Int32Array.from(
    bins.cells.subarray(0, bins.length),
    (cell, bin) => grid.columnOfCell(cell) * grid.cells + bin,
  ).sort();
  const rows: string[] = [];
  for (const key of keys) {
    const bin = key % grid.cells;
    const column = grid.columnOfCell(bins.cells[bin]);
    const row = grid.rowOfCell(bins.cells[bin]);
    const [across, down] = [x * width + column, y * height + row];
    if (
      !ranges.some(
        ({ left, top, right, bottom }) => across >= left && across <= right && down >= top && down <= bottom,
      )
    )
      continue;
    rows.push(`${z},${x},${y},${column},${row}${valueCells(bins, bin)}\n`);
  }
  return rows;
}
