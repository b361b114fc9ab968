// A layer as finished tiles, for a folder or an archive.
import { type BinRange, type Bounds, TILES } from '../../core/pyramid/grid.js';
import { hilbertId } from '../../core/pyramid/hilbert.js';
import { addressOf, type TileAddress } from '../../core/pyramid/tile-id.js';
import { hullOf } from '../../core/raster/raster.js';
import { type ExportOptions, ExportArea } from '../../read/encode/export-area.js';
import { refuseClip } from '../../read/encode/figures.js';
import { resolveStyle, type StyleOptions, needsSpread } from '../../read/encode/resolved-style.js';
import { vectorLayerOf } from '../../read/encode/tile-formats.js';
import { binRangeOfTile } from '../../read/query/bin-ranges.js';
import type { LayerReader } from '../../read/query/layer-reader.js';
import { boxOn } from '../../read/query/longitudes.js';
import { SpreadFinder } from '../../read/query/spreads.js';
import { sum } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { gridDrawer, type TileSetFormat, zoneDrawer } from './tile-drawers.js';

export interface TileSetOptions extends ExportOptions, StyleOptions {
  /** The format of each tile. The default is `png`. */
  tiles?: TileSetFormat;
}

export interface TileSet {
  format: TileSetFormat;
  tiles: AsyncIterable<{ address: TileAddress; bytes: Buffer }>;
  /** Describes the tiles that were drawn. Call this after reading the last tile. */
  metadata: () => {
    name: string;
    description: string;
    bounds: Bounds;
    center: number[];
    minzoom: number;
    maxzoom: number;
    vector_layers?: object[];
  };
}

/**
 * Draws the tiles that have values, level by level along the Hilbert curve. A linear layer is placed as if it filled
 * the Mercator square.
 */
export async function tileSetOf(
  reader: LayerReader,
  description: string,
  options: TileSetOptions,
  logger: Logger,
): Promise<TileSet> {
  const { tiles: format = 'png' } = options;
  const { layer: name, definition } = reader.generation;
  const view = reader.at(options.time);
  if (format === 'mvt' && view.figures) refuseClip(reader, options);
  const drawer = definition.zones
    ? zoneDrawer(reader, view, format, options)
    : gridDrawer(reader, view, await ExportArea.of(definition, options, logger), format, options);
  const { output } = resolveStyle(reader, undefined, options);
  if (definition.projection.type === 'linear' && definition.crs)
    logger.warn(
      `${name} is not in Web Mercator, so a web map will stretch its tiles over the world${definition.raster ? '; import it with --layout zoomed for that' : ''}`,
    );
  const drawn = new Map<number, BinRange>();

  async function* tiles(): TileSet['tiles'] {
    const spreads = new SpreadFinder();
    const lists = await Promise.all(drawer.levels.map((z) => drawer.tilesOn(z)));
    const total = sum(lists.map(({ length }) => length));
    let done = 0;
    for (const [index, z] of drawer.levels.entries()) {
      const isFitted = format !== 'mvt' && needsSpread(options);
      const resolved = resolveStyle(
        reader,
        isFitted ? await spreads.of(reader, view, definition.zones ? definition.levels[0] : z) : undefined,
        options,
      );
      for (const [, tile] of lists[index]
        .map((tile) => [hilbertId(addressOf(tile)), tile])
        .sort(([a], [b]) => a - b)) {
        options.signal?.throwIfAborted();
        const bytes = await drawer.draw(tile, resolved);
        options.onProgress?.({ done: ++done, fraction: done / total });
        if (!bytes?.length) continue;
        const own = binRangeOfTile(TILES, tile);
        drawn.set(z, hullOf([drawn.get(z) ?? own, own]));
        yield { address: addressOf(tile), bytes };
      }
    }
    await view.checkStillStored();
    if (drawn.size === 0) throw new UsageError(`${name} has nothing there to export`);
  }

  function metadata(): ReturnType<TileSet['metadata']> {
    const minzoom = Math.min(...drawn.keys());
    const maxzoom = Math.max(...drawn.keys());
    const ofTiles = TILES.boundsOf([...drawn.values()][drawn.size - 1], maxzoom);
    const box = definition.projection.type === 'linear' ? undefined : boxOn(definition, options.bbox);
    const bounds =
      box && box[0] < box[2]
        ? (ofTiles.map((edge, side) => (side < 2 ? Math.max : Math.min)(edge, box[side])) as Bounds)
        : ofTiles;
    const center = [(bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2, minzoom];
    const vector = format === 'mvt' && {
      vector_layers: [vectorLayerOf(reader, output, minzoom, maxzoom, options.groupBy)],
    };
    return { name, description, bounds, center, minzoom, maxzoom, ...vector };
  }

  return { format, tiles: tiles(), metadata };
}
