import { Cover } from '../../core/geometry/cover.js';
import { TILES } from '../../core/pyramid/grid.js';
import { addressOf, type TileId } from '../../core/pyramid/tile-id.js';
import { hasData, overlapOf, type Raster } from '../../core/raster/raster.js';
import { type ExportOptions, ExportArea } from '../../read/encode/export-area.js';
import { lazyGridTile, lazyZoneTile } from '../../read/encode/lazy-tiles.js';
import type { ResolvedStyle } from '../../read/encode/resolved-style.js';
import { encodeSplitTile } from '../../read/encode/split-tile.js';
import { TILE_FORMATS } from '../../read/encode/tile-formats.js';
import { placeShares, sharesByCell, splittingDimension } from '../../read/encode/tile-groups.js';
import { viewOf } from '../../read/encode/tile-json.js';
import { tilesUnder, binRangeOfTile } from '../../read/query/bin-ranges.js';
import { chooseLevels, type LayerReader, type LayerView } from '../../read/query/layer-reader.js';
import { boxOn } from '../../read/query/longitudes.js';
import { ZoneValues } from '../../read/query/zone-values.js';
import { renderChannels } from '../../read/render/channels.js';
import { sum } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';

const MOST_ZONE_TILES = 5_000_000;

export type TileSetFormat = 'png' | 'webp' | 'jpg' | 'mvt';

/** Finds and draws the tiles of a grid layer or a zone layer. An empty tile is drawn as no bytes. */
export interface Drawer {
  levels: readonly number[];
  tilesOn(z: number): Promise<TileId[]>;
  draw(tile: TileId, resolved: ResolvedStyle): Promise<Buffer | undefined>;
}

export function gridDrawer(
  reader: LayerReader,
  view: LayerView,
  area: ExportArea,
  format: TileSetFormat,
  { levels, groupBy }: ExportOptions,
): Drawer {
  const { generation, shape } = reader;
  const dimension = splittingDimension(reader, groupBy);
  return {
    levels: chooseLevels(generation, levels),
    async tilesOn(z) {
      const ranges = area.ranges(z);
      const all = [...(await view.weights(await view.blocks(z, { within: ranges }))).keys()];
      return all.filter((tile) => ranges.some((range) => overlapOf(range, binRangeOfTile(shape.grid, tile))));
    },
    async draw(tile, resolved) {
      const address = addressOf(tile);
      const { output, style, channels } = resolved;
      if (format === 'mvt' && view.figures)
        return (await lazyGridTile({ reader, view }, address, address.z, format)).encode(resolved);
      const read = (await view.tiles([tile])).at(0);
      const inArea = (whole: Raster): Raster =>
        area.apply(address.z, binRangeOfTile(shape.grid, tile), [whole])[0];
      if (channels && format !== 'mvt') {
        const rasters = channels.map(({ output }) =>
          inArea(viewOf(reader, read, { address, output }).raster),
        );
        return rasters.some(hasData) ? renderChannels(rasters, channels, style.nodata, format) : undefined;
      }
      if (dimension !== undefined) {
        const shares = sharesByCell(read, dimension, output);
        const cells = inArea(placeShares(shares, shape.grid, { address }).cells);
        return hasData(cells)
          ? encodeSplitTile({ cells, shares }, generation.layer, resolved, format)
          : undefined;
      }
      const content = viewOf(reader, read, { address, output });
      const raster = inArea(content.raster);
      return hasData(raster)
        ? await TILE_FORMATS[format].encode({ ...content, raster, reader, output, style })
        : undefined;
    },
  };
}

export function zoneDrawer(
  reader: LayerReader,
  view: LayerView,
  format: TileSetFormat,
  { levels, bbox, clip, groupBy }: ExportOptions,
): Drawer {
  if (!levels || clip)
    throw new UsageError(
      `${reader.generation.layer} has zones, so its tiles need --levels, and take no --clip`,
    );
  const values = new ZoneValues(reader);
  return {
    // An archive lists each tile once, from the coarsest level on.
    levels: [...new Set(levels)].sort((a, b) => a - b),
    async tilesOn(z) {
      const boxes = TILES.binsWithin(boxOn(reader.generation.definition, bbox) ?? TILES.bounds, z);
      const ranges = [...values.filled(await values.tiles(view, { bbox }), { bbox })]
        .flatMap(
          ({ zone }) => new Cover(TILES, z, { polygons: values.zones.polygonsOf(zone), lines: [] }).ranges,
        )
        .flatMap((range) => boxes.flatMap((box) => overlapOf(range, box) ?? []));
      if (
        sum(ranges.map(({ left, top, right, bottom }) => (right - left + 1) * (bottom - top + 1))) >
        MOST_ZONE_TILES
      )
        throw new UsageError(
          `level ${z} would have over ${MOST_ZONE_TILES} tiles; take coarser levels or a smaller box`,
        );
      return [...new Set(ranges.flatMap((range) => tilesUnder(TILES, z, range).map(({ tile }) => tile)))];
    },
    draw: async (tile, resolved) =>
      (await lazyZoneTile({ reader, view, groupBy }, addressOf(tile), format)).encode(resolved),
  };
}
