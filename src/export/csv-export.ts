import type { Generation } from '../catalog/generation.js';
import { shapeOf } from '../layer/shape.js';
import { formatLevels } from '../layer/levels.js';
import type { Store, StoredTile } from '../ports/store.js';
import type { BinRange, Bounds } from '../pyramid/grid.js';
import type { TileAddress } from '../pyramid/tile-id.js';
import { joinCsvRow, spreadsheetSafe } from '../records/csv.js';
import { UsageError } from '../support/errors.js';
import { Bins, type TileShape } from '../tile/bins.js';
import { decodeTile } from '../tile/tile-codec.js';
import { tileColumns } from './layer-tiles.js';
import { checkStillStored } from './stored-blocks.js';

const PIECE_LENGTH = 2 ** 16;

export interface ExportOptions {
  /** All of the layer's by default. */
  levels?: readonly number[];
  /** Only the bins that overlap this box. A west beyond the east crosses the antimeridian. */
  bbox?: Bounds;
  onProgress?: (progress: { bins: number; fraction: number }) => void;
}

/** The text of the non-empty bins, in pieces, sorted by z, x, y, col and row. */
export async function* exportCsv(
  store: Store,
  generation: Generation,
  options: ExportOptions,
): AsyncGenerator<string> {
  const shape = shapeOf(generation.definition);
  const levels = chooseLevels(generation, options.levels);
  const { outputs, hasWords } = shape.aggregate;
  const isLone = outputs.length === 1 && generation.definition.value.aggregate !== 'series';
  const names = [...(isLone ? ['value'] : outputs.map(({ name }) => name)), ...(hasWords ? ['words'] : [])];
  const bins = new Bins(shape.aggregate);
  let text = `z,x,y,col,row,${names.map(textCell).join(',')}\n`;
  let count = 0;
  for (const [index, z] of levels.entries()) {
    const ranges = shape.grid.binsWithin(options.bbox ?? shape.grid.bounds, z);
    for await (const { tiles, fraction } of tileColumns(store, generation, z, ranges)) {
      for (const tile of tiles) {
        const rows = rowsOf(tile, shape, ranges, bins);
        text += rows.join('');
        count += rows.length;
        if (text.length < PIECE_LENGTH) continue;
        yield text;
        text = '';
      }
      options.onProgress?.({ bins: count, fraction: (index + fraction) / levels.length });
    }
  }
  await checkStillStored(store, generation);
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

function textCell(text: string): string {
  return joinCsvRow([spreadsheetSafe(text)]);
}

function rowsOf(
  { tile, data, z, x, y }: StoredTile & TileAddress,
  { grid, aggregate }: TileShape,
  ranges: BinRange[],
  bins: Bins,
): string[] {
  const { width, height } = grid;
  decodeTile(tile, data, grid.cells, bins);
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
    let line = `${z},${x},${y},${column},${row}`;
    for (const { finish, labels } of aggregate.outputs) {
      const value = finish(bins.states, bin * bins.stateSize);
      line += labels ? `,${textCell(labels[value])}` : Number.isNaN(value) ? ',' : `,${value}`;
    }
    if (aggregate.hasWords) line += `,${textCell(JSON.stringify(bins.words[bin]))}`;
    rows.push(`${line}\n`);
  }
  return rows;
}
