// A layer as finished tiles, for a folder or an archive.
import { type BinRange, type Bounds, TILES } from '../pyramid/grid.js';
import { addressOf, type TileAddress } from '../pyramid/tile-id.js';
import type { LayerReader } from '../query/layer-reader.js';
import { SpreadFinder } from '../query/spreads.js';
import { windowOfTile } from '../query/windows.js';
import { hullOf } from '../raster/raster.js';
import { sum } from '../support/arrays.js';
import { UsageError } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import { refuseClip } from './figures.js';
import { lookOf, type LookOptions, needsSpread } from './look.js';
import { hilbertId } from '../pyramid/hilbert.js';
import { type ExportOptions, Selection } from './selection.js';
import { gridDrawer, type TileSetFormat, zoneDrawer } from './tile-drawers.js';
import { vectorLayerOf } from './tile-formats.js';

export interface TileSetOptions extends ExportOptions, LookOptions {
  /** The format of each tile. The default is `png`. */
  tiles?: TileSetFormat;
}

export interface TileSet {
  format: TileSetFormat;
  tiles: AsyncIterable<{ address: TileAddress; bytes: Buffer }>;
  /** To be called after the last tile. */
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

/** The tiles with values, level by level along the Hilbert curve. A linear layer is placed as if it filled the Mercator square. */
export async function tileSetOf(
  reader: LayerReader,
  description: string,
  options: TileSetOptions,
  logger: Logger,
): Promise<TileSet> {
  const { tiles: format = 'png' } = options;
  const { layer: name, definition } = reader.generation;
  const period = reader.at(options.time);
  if (format === 'mvt' && period.figures) refuseClip(reader, options);
  const drawer = definition.zones
    ? zoneDrawer(reader, period, format, options)
    : gridDrawer(reader, period, await Selection.of(definition, options, logger), format, options.levels);
  const { output } = lookOf(reader, undefined, options);
  if (definition.projection.type === 'linear' && definition.crs)
    logger.warn(
      `${name} is not in Web Mercator, so a web map will stretch its tiles over the world${definition.raster ? '; import it with --layout zoomed for that' : ''}`,
    );
  const drawn = new Map<number, BinRange>();

  async function* tiles(): TileSet['tiles'] {
    const [spreads, lists] = [
      new SpreadFinder(),
      await Promise.all(drawer.levels.map((z) => drawer.tilesOn(z))),
    ];
    const total = sum(lists.map(({ length }) => length));
    let done = 0;
    for (const [index, z] of drawer.levels.entries()) {
      const isFitted = format !== 'mvt' && needsSpread(options);
      const look = lookOf(
        reader,
        isFitted ? await spreads.of(reader, period, definition.zones ? definition.levels[0] : z) : undefined,
        options,
      );
      for (const [, tile] of lists[index]
        .map((tile) => [hilbertId(addressOf(tile)), tile])
        .sort(([a], [b]) => a - b)) {
        options.signal?.throwIfAborted();
        const bytes = await drawer.draw(tile, look);
        options.onProgress?.({ done: ++done, fraction: done / total });
        if (!bytes?.length) continue;
        const own = windowOfTile(TILES, tile);
        drawn.set(z, hullOf([drawn.get(z) ?? own, own]));
        yield { address: addressOf(tile), bytes };
      }
    }
    await period.checkStillStored();
    if (drawn.size === 0) throw new UsageError(`${name} has nothing there to export`);
  }

  function metadata(): ReturnType<TileSet['metadata']> {
    const [minzoom, maxzoom] = [Math.min(...drawn.keys()), Math.max(...drawn.keys())];
    const ofTiles = TILES.boundsOf([...drawn.values()][drawn.size - 1], maxzoom);
    const box = definition.projection.type === 'linear' ? undefined : options.bbox;
    const bounds =
      box && box[0] < box[2]
        ? (ofTiles.map((edge, side) => (side < 2 ? Math.max : Math.min)(edge, box[side])) as Bounds)
        : ofTiles;
    const center = [(bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2, minzoom];
    const vector = format === 'mvt' && { vector_layers: [vectorLayerOf(reader, output, minzoom, maxzoom)] };
    return { name, description, bounds, center, minzoom, maxzoom, ...vector };
  }

  return { format, tiles: tiles(), metadata };
}
