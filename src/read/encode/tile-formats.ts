import type { Output } from '../../core/aggregate/aggregate.js';
import { declaredField, scalarTypeOf } from '../../formats/fields/field.js';
import { UsageError } from '../../support/errors.js';
import type { LayerReader } from '../query/layer-reader.js';
import { type PictureFormat, renderPicture } from '../render/picture.js';
import type { Style } from '../render/style.js';
import { encodeVectorTile } from '../render/vector-tile.js';
import { renderWords } from '../render/word-picture.js';
import { encodeAvroTile } from './tile-avro.js';
import { encodeGeoTiff } from './tile-geotiff.js';
import { tileOf, type TileView } from './tile-json.js';

export interface TileContent extends TileView {
  reader: LayerReader;
  output: Output;
  style: Style;
}

export interface TileFormat {
  contentType: string;
  /** A picture depends on the style, and is compressed already. */
  isPicture: boolean;
  /** Encodes a tile. An empty buffer means that it has no content. */
  encode: (content: TileContent) => Promise<Buffer> | Buffer;
}

const picture = (format: PictureFormat, contentType: string): TileFormat => ({
  contentType,
  isPicture: true,
  encode: ({ raster: stored, output, style, extras }) => {
    const raster = output.isBlankAtZero
      ? { ...stored, values: stored.values.map((value) => value || NaN) }
      : stored;
    const [value] = raster.values;
    const words = raster.values.length === 1 ? extras.words?.at(0)?.[2] : undefined;
    if (!words?.length) return renderPicture(raster, style, format);
    return renderWords(
      words,
      Number.isNaN(value) ? style.nodata : style.palette[style.indexOf(value)],
      format,
    );
  },
});

const data = (contentType: string, encode: TileFormat['encode']): TileFormat => ({
  contentType,
  isPicture: false,
  encode,
});

/** Encodes a vector tile, in which a bin's label is its category or its first word. */
function vectorTile({ raster, reader, extras: { labels, words = [] } }: TileContent): Buffer {
  const firstWords = new Map(words.map(([col, row, list]) => [row * raster.width + col, list.at(0)?.text]));
  return encodeVectorTile(raster, reader.generation.layer, ([col, row, value]) => [
    { value, label: labels?.[value] ?? firstWords.get(row * raster.width + col) },
  ]);
}

export const TILE_FORMATS = {
  png: picture('png', 'image/png'),
  webp: picture('webp', 'image/webp'),
  jpg: picture('jpg', 'image/jpeg'),
  mvt: data('application/vnd.mapbox-vector-tile', vectorTile),
  json: data('application/json; charset=utf-8', (content) => Buffer.from(JSON.stringify(tileOf(content)))),
  tif: data('image/tiff; application=geotiff', ({ reader, address, raster, output }) =>
    encodeGeoTiff(reader.generation.definition, address, raster, output.name),
  ),
  avro: data('application/avro', (content) => encodeAvroTile(tileOf(content))),
};

export type TileFormatName = keyof typeof TILE_FORMATS;

/** Throws if tiles are to be split by a dimension, and their format has room for only one value in a bin. */
export function checkSplittable(format: TileFormatName, groupBy: string | undefined): void {
  if (groupBy !== undefined && (format === 'tif' || format === 'avro'))
    throw new UsageError(
      `by is given, but ${format} tiles hold one number for each bin; use json or mvt, or pick one value with where`,
    );
}

const FIELD_TYPES = { text: 'String', number: 'Number', boolean: 'Boolean' };

/** Describes a layer's vector tiles for TileJSON and archives. */
export function vectorLayerOf(
  { generation, shape }: LayerReader,
  output: Output,
  minzoom: number,
  maxzoom: number,
  groupBy?: string,
): object {
  const declared = groupBy === undefined ? undefined : declaredField(generation.definition.fields, groupBy);
  const label = FIELD_TYPES[(declared && scalarTypeOf(declared)) ?? 'text'];
  const fields = {
    ...(generation.definition.zones && { zone: 'String' }),
    value: 'Number',
    ...((output.labels ?? shape.aggregate.hasWords) && { label: 'String' }),
    ...(groupBy !== undefined && { count: 'Number', code: 'Number', label, other: 'Boolean' }),
  };
  return { id: generation.layer, fields, minzoom, maxzoom };
}
