import { encodeAvroTile } from '../export/tile-avro.js';
import { type Tile, tileOf } from '../export/tile-json.js';
import type { TileAddress } from '../pyramid/tile-id.js';
import { type PictureFormat, renderPicture } from '../render/picture.js';
import type { Style } from '../render/style.js';
import { encodeVectorTile } from '../render/vector-tile.js';
import type { Raster } from '../tile/raster.js';

export interface TileContent {
  layer: string;
  generation: string;
  version: number;
  address: TileAddress;
  raster: Raster;
  style: Style;
}

export interface TileFormat {
  contentType: string;
  /** A picture depends on the style, and is compressed already. */
  isPicture: boolean;
  /** No bytes mean no content. */
  encode: (content: TileContent) => Promise<Buffer> | Buffer;
}

const picture = (format: PictureFormat, contentType: string): TileFormat => ({
  contentType,
  isPicture: true,
  encode: ({ raster, style }) => renderPicture(raster, style, format),
});

const data = (contentType: string, encode: TileFormat['encode']): TileFormat => ({
  contentType,
  isPicture: false,
  encode,
});

const asTile = ({ address, generation, version, raster }: TileContent): Tile =>
  tileOf(address, generation, version, raster);

export const TILE_FORMATS = {
  png: picture('png', 'image/png'),
  webp: picture('webp', 'image/webp'),
  jpg: picture('jpg', 'image/jpeg'),
  mvt: data('application/vnd.mapbox-vector-tile', ({ raster, layer }) => encodeVectorTile(raster, layer)),
  json: data('application/json; charset=utf-8', (content) => Buffer.from(JSON.stringify(asTile(content)))),
  avro: data('application/avro', (content) => encodeAvroTile(asTile(content))),
};

export type TileFormatName = keyof typeof TILE_FORMATS;
