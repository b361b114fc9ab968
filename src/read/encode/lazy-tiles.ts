// Serves a tile in two steps: reading its stored parts, which is enough for its ETag, and then encoding its bytes.
import type { Output } from '../../core/aggregate/aggregate.js';
import type { Bins } from '../../core/aggregate/bins.js';
import { type Bounds, Grid } from '../../core/pyramid/grid.js';
import { type TileAddress, tileId } from '../../core/pyramid/tile-id.js';
import { createRaster, type Raster } from '../../core/raster/raster.js';
import { UsageError } from '../../support/errors.js';
import { Pacer } from '../../support/pacer.js';
import { type LayerReader, type LayerView, overflowedIn, type TileLoader } from '../query/layer-reader.js';
import { ZoneValues } from '../query/zone-values.js';
import { renderChannels } from '../render/channels.js';
import { type DrawnZone, encodeZoneTile, renderZones } from '../render/zone-tile.js';
import { encodeFigureTile } from './figures.js';
import type { ResolvedStyle } from './resolved-style.js';
import { encodeSplitTile } from './split-tile.js';
import { checkSplittable, TILE_FORMATS, type TileFormatName } from './tile-formats.js';
import {
  leaderOf,
  placeShares,
  propertiesOf,
  type Share,
  sharesByCell,
  splittingDimension,
} from './tile-groups.js';
import { viewOf } from './tile-json.js';

/** A grid of 64ths of a tile. A vector tile's polygons extend one such cell beyond the tile. */
const MARGINS = new Grid({ type: 'webmercator' }, 64, 64);

export interface Reading {
  reader: LayerReader;
  view: LayerView;
  loader?: TileLoader;
  /** The dimension to split the bins by. The style must be resolved with the same one. */
  groupBy?: string;
}

export interface LazyTile {
  /** The parts that the tile is made from. An empty tile has none. */
  parts: { version: number }[];
  /** The overflowed dimensions that the tile is filtered or split by. */
  overflowed: string[];
  /** Encodes the tile. An empty buffer means that it has no content. */
  encode(resolved: ResolvedStyle): Promise<Buffer> | Buffer;
}

let scratch = createRaster(0, 0);

/** A picture is painted from its raster at once, so all pictures can share one. */
function blankRaster({ width, height }: Grid): Raster {
  if (scratch.width === width && scratch.height === height) scratch.values.fill(NaN);
  else scratch = createRaster(width, height);
  return scratch;
}

export async function lazyGridTile(
  { reader, view, loader, groupBy }: Reading,
  address: TileAddress,
  level: number,
  format: TileFormatName,
): Promise<LazyTile> {
  const dimension = splittingDimension(reader, groupBy);
  checkSplittable(format, groupBy);
  const depth = address.z - level;
  const tile = tileId(level, address.x >> depth, address.y >> depth);
  if (format === 'mvt' && view.figures) {
    const read = await view.figures.ofTile(tile, { loader });
    return {
      parts: [read],
      overflowed: overflowedIn(reader),
      encode: () => encodeFigureTile(reader, read.figures(), address),
    };
  }
  const parts = await view.tiles([tile], { loader, evenUnreached: true });
  const overflowed = overflowedIn(reader, groupBy);
  return {
    parts,
    overflowed,
    encode(resolved) {
      const { output, style, channels } = resolved;
      if (channels && (format === 'png' || format === 'webp' || format === 'jpg')) {
        const rasters = channels.map(
          ({ output }) => viewOf(reader, parts.at(0), { address, output, depth }).raster,
        );
        return renderChannels(rasters, channels, style.nodata, format);
      }
      if (dimension === undefined || format === 'json' || format === 'avro' || format === 'tif') {
        const into = TILE_FORMATS[format].isPicture ? blankRaster(reader.shape.grid) : undefined;
        const content = viewOf(reader, parts.at(0), { address, output, depth, groupBy, overflowed, into });
        return TILE_FORMATS[format].encode({ ...content, reader, output, style });
      }
      const shares = sharesByCell(parts.at(0), dimension, output);
      const split = placeShares(shares, reader.shape.grid, { address, depth });
      return encodeSplitTile(split, reader.generation.layer, resolved, format);
    },
  };
}

function boxAround({ z, x, y }: TileAddress): Bounds {
  const { width, height } = MARGINS;
  const box = { left: x * width - 1, top: y * height - 1, right: (x + 1) * width, bottom: (y + 1) * height };
  return MARGINS.boundsOf(box, z);
}

export async function lazyZoneTile(
  { reader, view, loader, groupBy }: Reading,
  address: TileAddress,
  format: TileFormatName,
): Promise<LazyTile> {
  const { layer } = reader.generation;
  if (format === 'json' || format === 'avro' || format === 'tif')
    throw new UsageError(
      `${layer} has zones and no bins; its numbers are in mvt tiles, and at /layers/${layer}/zones`,
    );
  const dimension = splittingDimension(reader, groupBy);
  const values = new ZoneValues(reader);
  const area = { bbox: boxAround(address) };
  const tiles = await values.tiles(view, area, loader);
  return {
    parts: tiles,
    overflowed: overflowedIn(reader, groupBy),
    async encode({ output, style }) {
      const drawn: DrawnZone[] = [];
      const pacer = new Pacer();
      for (const read of tiles) {
        const shares = dimension === undefined ? undefined : sharesByCell(read, dimension, output);
        for (const { zone, bins, bin } of values.filled([read], area)) {
          if (pacer.isDue) await pacer.pause();
          const own = shares?.get(bins.cells[bin]);
          for (const look of own ? looksOfShares(own, format) : looksOfBin(bins, bin, output, format))
            drawn.push({ name: values.zones.nameOf(zone), polygons: values.zones.polygonsOf(zone), ...look });
        }
      }
      return format === 'mvt'
        ? encodeZoneTile(drawn, address, layer)
        : renderZones(drawn, address, style, format);
    },
  };
}

/** What a zone is drawn with. It is drawn once for each look. */
type Look = Pick<DrawnZone, 'value' | 'properties'>;

function looksOfBin(bins: Bins, bin: number, output: Output, format: TileFormatName): Look[] {
  const value = output.finish(bins.states, bin * bins.stateSize);
  const label = output.labels?.[value] ?? bins.words.at(bin)?.at(0)?.text;
  const isBlank = value === 0 && output.isBlankAtZero && format !== 'mvt';
  return Number.isNaN(value) || isBlank ? [] : [{ value, properties: { value, label } }];
}

function looksOfShares(shares: Share[], format: TileFormatName): Look[] {
  const shown = format === 'mvt' ? shares : [leaderOf(shares)];
  return shown.map((share) => ({ value: share.group.code, properties: propertiesOf(share) }));
}
