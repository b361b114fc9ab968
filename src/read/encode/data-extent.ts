import { Bins } from '../../core/aggregate/bins.js';
import { boundsOf } from '../../core/geometry/shape.js';
import type { BinRange, Bounds } from '../../core/pyramid/grid.js';
import type { LayerReader } from '../query/layer-reader.js';
import { tileColumns } from '../query/tile-columns.js';
import { ZoneValues } from '../query/zone-values.js';

/**
 * This many tiles are enough for a first view. A layer with more on its coarsest level does not fit a screen anyway.
 */
const MOST_TILES = 256;
const MOST_ZONES = 5000;
/**
 * The share of the zones at each side that a first view may leave out, so that a far island does not shrink the rest.
 */
const OUTLYING = 0.02;

/** Finds the range of the non-empty bins on a layer's coarsest level. */
export async function dataExtent(layer: LayerReader): Promise<BinRange | undefined> {
  // A layer with passes is expensive to compute and may cover the whole map, so its first input stands in for it.
  const reader = layer.at(undefined).isLocal ? layer : layer.sources[0];
  const { grid, aggregate } = reader.shape;
  const [z] = layer.generation.definition.levels;
  const bins = new Bins(aggregate);
  const extent = { left: Infinity, top: Infinity, right: -1, bottom: -1 };
  let seen = 0;
  for await (const { tiles } of tileColumns(reader.at(undefined), grid, z, grid.binsWithin(grid.bounds, z))) {
    for (const { read, x, y } of tiles) {
      read.bins(bins);
      // A tile that a filter has emptied does not count.
      if (bins.length > 0 || !reader.filteredBy) seen++;
      for (const cell of bins.cells.subarray(0, bins.length)) {
        const column = x * grid.width + grid.columnOfCell(cell);
        const row = y * grid.height + grid.rowOfCell(cell);
        extent.left = Math.min(extent.left, column);
        extent.right = Math.max(extent.right, column);
        extent.top = Math.min(extent.top, row);
        extent.bottom = Math.max(extent.bottom, row);
      }
    }
    if (seen >= MOST_TILES) break;
  }
  // A derived tile may exist and yet hold no value.
  return extent.right >= 0 ? extent : undefined;
}

/** Finds the box, in degrees, around nearly all zones that have values, or around nearly all zones if none has. */
export async function zoneExtent(reader: LayerReader): Promise<Bounds | undefined> {
  const values = new ZoneValues(reader);
  const tiles = await values.tiles(reader.at(undefined), {});
  const filled = [...values.filled(tiles, {})];
  const isEmpty = reader.filteredBy ? filled.length === 0 : tiles.length === 0;
  const all = isEmpty ? [...values.all(tiles, {})] : filled;
  const step = Math.ceil(all.length / MOST_ZONES);
  const boxes = all
    .flatMap(({ zone }, index) => (index % step === 0 ? [values.zones.polygonsOf(zone)] : []))
    .flatMap((polygons) => (polygons.length > 0 ? [boundsOf(polygons.flatMap(([outer]) => outer))] : []));
  if (boxes.length === 0) return undefined;
  const skipped = Math.floor(OUTLYING * boxes.length);
  const { bounds } = reader.shape.grid;
  const [west, south, east, north] = bounds.map((_, side) => {
    const outward = side < 2 ? -1 : 1;
    const reaches = boxes.map((box) => outward * box[side]).sort((a, b) => b - a);
    // A zone may lie wholly beyond the map's edge.
    return Math.min(Math.max(outward * reaches[skipped], bounds[side % 2]), bounds[2 + (side % 2)]);
  });
  return [west, south, east, north];
}
