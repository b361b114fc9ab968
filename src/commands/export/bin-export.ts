// Exports a layer's non-empty bins as text.
import { findOutput } from '../../core/aggregate/aggregate.js';
import { Bins } from '../../core/aggregate/bins.js';
import { toLonLat } from '../../core/crs/crs.js';
import type { Grid } from '../../core/pyramid/grid.js';
import type { TileAddress } from '../../core/pyramid/tile-id.js';
import type { Raster } from '../../core/raster/raster.js';
import { planeOf } from '../../model/layer/definition.js';
import { type ExportOptions, ExportArea } from '../../read/encode/export-area.js';
import { geoJsonOfFigures, refuseClip } from '../../read/encode/figures.js';
import {
  COLLECTION_END,
  COLLECTION_START,
  featureLine,
  PIECE_LENGTH,
} from '../../read/encode/text-pieces.js';
import { GroupColumns, valueCells, valueHeader, valueProperties } from '../../read/encode/value-cells.js';
import { exportZones, type TextFormat } from '../../read/encode/zone-export.js';
import { binRangeOfTile } from '../../read/query/bin-ranges.js';
import { filtered } from '../../read/query/dimension-filter.js';
import { chooseLevels, type LayerReader } from '../../read/query/layer-reader.js';
import { tileColumns } from '../../read/query/tile-columns.js';
import { type GroupBin, groupBinOf, groupsByCell } from '../../read/query/value-groups.js';
import { UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { warnOfOverflows } from './overflow-warnings.js';

interface TextWriter {
  start: string;
  /** Formats one bin. `count` is the number of bins before it, and `group` is given if the bins are split. */
  line(
    address: TileAddress,
    column: number,
    row: number,
    bins: Bins,
    bin: number,
    count: number,
    group?: GroupBin,
  ): string;
  end: string;
}

function csvWriter({ generation, shape }: LayerReader, columns: GroupColumns | undefined): TextWriter {
  return {
    start: `z,x,y,col,row${columns?.header ?? ''},${valueHeader(generation.definition, shape.aggregate)}\n`,
    line: ({ z, x, y }, column, row, bins, bin, _count, group) =>
      `${z},${x},${y},${column},${row}${columns && group ? columns.cells(group) : ''}${valueCells(bins, bin)}\n`,
    end: '',
  };
}

function geoJsonWriter(reader: LayerReader, columns: GroupColumns | undefined): TextWriter {
  const { grid, aggregate } = reader.shape;
  const output = findOutput(aggregate);
  const crs = planeOf(reader.generation.definition)?.crs;
  const toDegrees = crs === undefined ? undefined : toLonLat(crs);
  return {
    start: COLLECTION_START,
    line({ z, x, y }, column, row, bins, bin, count, group) {
      const left = x * grid.width + column;
      const top = y * grid.height + row;
      const [west, south, east, north] = grid.boundsOf({ left, top, right: left, bottom: top }, z);
      const ring = [
        [west, south],
        [east, south],
        [east, north],
        [west, north],
        [west, south],
      ].map(([across, up]) => toDegrees?.(across, up) ?? [across, up]);
      const own = { z, x, y, col: column, row, ...(group && columns?.properties(group)) };
      const properties = valueProperties(reader, own, output, { bins, bin });
      const geometry = { type: 'Polygon', coordinates: [ring] };
      return featureLine({ type: 'Feature', properties, geometry }, count);
    },
    end: COLLECTION_END,
  };
}

/** Lists the bins of a tile that a mask keeps, sorted by column and row. */
function sortedBins(bins: Bins, grid: Grid, kept: Raster | undefined): number[] {
  // Within a column, cells count downwards. So a key of the column and the bin's index sorts as rows are printed.
  const keys = Int32Array.from(
    bins.cells.subarray(0, bins.length),
    (cell, bin) => grid.columnOfCell(cell) * grid.cells + bin,
  );
  const sorted = Array.from(keys.sort(), (key) => key % grid.cells);
  const placeOf = (bin: number): number =>
    grid.rowOfCell(bins.cells[bin]) * grid.width + grid.columnOfCell(bins.cells[bin]);
  return kept ? sorted.filter((bin) => kept.values[placeOf(bin)] === 1) : sorted;
}

/** Exports bins in pieces of text, sorted by z, x, y, col and row. By default, GeoJSON has only the deepest level. */
export async function* exportText(
  whole: LayerReader,
  format: TextFormat,
  options: ExportOptions,
  logger: Logger,
): AsyncGenerator<string> {
  const reader = filtered(whole, options.where);
  yield* reader.generation.definition.zones
    ? exportZones(reader, format, options)
    : exportBins(reader, format, options, logger);
  warnOfOverflows(reader, options.groupBy, logger);
}

async function* exportBins(
  reader: LayerReader,
  format: TextFormat,
  options: ExportOptions,
  logger: Logger,
): AsyncGenerator<string> {
  const columns = options.groupBy === undefined ? undefined : new GroupColumns(reader, options.groupBy);
  const { grid, aggregate } = reader.shape;
  const view = reader.at(options.time);
  const area = await ExportArea.of(reader.generation.definition, options, logger);
  const levels = chooseLevels(reader.generation, options.levels).slice(
    format === 'geojson' && !options.levels ? -1 : 0,
  );
  if (format === 'geojson' && view.figures) {
    refuseClip(reader, options);
    if (levels.length > 1) throw new UsageError('lines and polygons come from one level; name that one');
    const { figures } = await view.figures.ofLevel(levels[0]);
    await view.checkStillStored();
    yield* geoJsonOfFigures(reader, figures(), levels[0], options.bbox);
    return;
  }
  const writer = (format === 'csv' ? csvWriter : geoJsonWriter)(reader, columns);
  const bins = new Bins(aggregate);
  let text = writer.start;
  let count = 0;
  for (const [index, z] of levels.entries()) {
    for await (const { tiles, fraction } of tileColumns(view, grid, z, area.ranges(z))) {
      for (const { read, ...address } of tiles) {
        const groups = columns && groupsByCell(read, columns.place, groupBinOf);
        for (const bin of sortedBins(
          read.bins(bins),
          grid,
          area.maskOf(z, binRangeOfTile(grid, read.tile)),
        )) {
          const cell = bins.cells[bin];
          const column = grid.columnOfCell(cell);
          const row = grid.rowOfCell(cell);
          if (!groups) text += writer.line(address, column, row, bins, bin, count++);
          else
            for (const group of groups.get(cell) ?? [])
              text += writer.line(address, column, row, group.bins, group.bin, count++, group);
        }
        if (text.length < PIECE_LENGTH) continue;
        yield text;
        text = '';
      }
      options.onProgress?.({ done: count, fraction: (index + fraction) / levels.length });
    }
  }
  await view.checkStillStored();
  yield text + writer.end;
}
