// Serves a tile in two steps: reading its stored parts, which is enough for its ETag, and then encoding its bytes.
import { type Bounds, Grid } from '../../core/pyramid/grid.js';
import { type TileAddress, tileId } from '../../core/pyramid/tile-id.js';
import { UsageError } from '../../support/errors.js';
import { Pacer } from '../../support/pacer.js';
import type { LayerReader, LayerView, TileLoader } from '../query/layer-reader.js';
import { ZoneValues } from '../query/zone-values.js';
import { type DrawnZone, encodeZoneTile, renderZones } from '../render/zone-tile.js';
import { encodeFigureTile } from './figures.js';
import type { ResolvedStyle } from './resolved-style.js';
import { TILE_FORMATS, type TileFormatName } from './tile-formats.js';
import { viewOf } from './tile-json.js';

/** A grid of 64ths of a tile. A vector tile's polygons extend one such cell beyond the tile. */
const MARGINS = new Grid({ type: 'webmercator' }, 64, 64);

export interface Reading {
  reader: LayerReader;
  view: LayerView;
  loader?: TileLoader;
}

export interface LazyTile {
  /** The parts that the tile is made from. An empty tile has none. */
  parts: { version: number }[];
  /** Encodes the tile. An empty buffer means that it has no content. */
  encode(resolved: ResolvedStyle): Promise<Buffer> | Buffer;
}

export async function lazyGridTile(
  { reader, view, loader }: Reading,
  address: TileAddress,
  level: number,
  format: TileFormatName,
): Promise<LazyTile> {
  const depth = address.z - level;
  const tile = tileId(level, address.x >> depth, address.y >> depth);
  if (format === 'mvt' && view.figures) {
    const read = await view.figures.ofTile(tile, { loader });
    return { parts: [read], encode: () => encodeFigureTile(reader, read.figures(), address) };
  }
  const parts = await view.tiles([tile], { loader, evenUnreached: true });
  return {
    parts,
    encode: ({ output, style }) =>
      TILE_FORMATS[format].encode({
        ...viewOf(reader, parts.at(0), { address, output, depth }),
        reader,
        output,
        style,
      }),
  };
}

function boxAround({ z, x, y }: TileAddress): Bounds {
  const { width, height } = MARGINS;
  const box = { left: x * width - 1, top: y * height - 1, right: (x + 1) * width, bottom: (y + 1) * height };
  return MARGINS.boundsOf(box, z);
}

export async function lazyZoneTile(
  { reader, view, loader }: Reading,
  address: TileAddress,
  format: TileFormatName,
): Promise<LazyTile> {
  const { layer } = reader.generation;
  if (format === 'json' || format === 'avro' || format === 'tif')
    throw new UsageError(
      `${layer} has zones and no bins; its numbers are in mvt tiles, and at /layers/${layer}/zones`,
    );
  const values = new ZoneValues(reader);
  const area = { bbox: boxAround(address) };
  const tiles = await values.tiles(view, area, loader);
  return {
    parts: tiles,
    async encode({ output, style }) {
      const drawn: DrawnZone[] = [];
      const pacer = new Pacer();
      for (const { zone, bins, bin } of values.filled(tiles, area)) {
        if (pacer.isDue) await pacer.pause();
        const value = output.finish(bins.states, bin * bins.stateSize);
        const label = output.labels?.[value] ?? bins.words.at(bin)?.at(0)?.text;
        const isBlank = value === 0 && output.isBlankAtZero && format !== 'mvt';
        if (!Number.isNaN(value) && !isBlank)
          drawn.push({
            name: values.zones.nameOf(zone),
            polygons: values.zones.polygonsOf(zone),
            value,
            label,
          });
      }
      return format === 'mvt'
        ? encodeZoneTile(drawn, address, layer)
        : renderZones(drawn, address, style, format);
    },
  };
}
