// Writes GeoTIFF without a library, since geotiff.js cannot compress, and writes only what fits in memory.
import { promisify } from 'node:util';
import { deflate } from 'node:zlib';
import type { Bounds } from '../../core/pyramid/grid.js';
import { createRaster, type Raster } from '../../core/raster/raster.js';
import { escapeXml } from '../../support/xml.js';
import { CellEncoder } from './cell-encoder.js';
import { CELL_TYPES, type CellType } from './cell-types.js';
import { encodeDirectories, encodeHeader, type Entry } from './directory-writer.js';
import type { GeoKeys } from './geo-keys.js';

export const TIFF_TILE_SIDE = 256;
const HEADER_BYTES = 16;
const CLASSIC_LIMIT = 2 ** 32 - 2 ** 27;
const OVERVIEW = 1;

export interface TiffPlan {
  width: number;
  height: number;
  bounds: Bounds;
  /** The name of each band. */
  bands: readonly string[];
  geoKeys?: GeoKeys;
  /** The default is `float64`. */
  cellType?: CellType;
  /** Whether the file is to be cloud-optimised. It then has overviews, each half the size of the one before. */
  isOptimised?: boolean;
}

/** A run of bytes in the file. */
export interface Span {
  offset: number;
  length: number;
}

/** The full picture, or one of its overviews. */
interface Image {
  width: number;
  height: number;
  across: number;
  /** For each tile in rows from the top, where each of its bands is. */
  tiles: Span[][];
}

/** A tile's place. Depth 0 is the full picture. */
export interface TiffTile {
  depth: number;
  column: number;
  row: number;
}

/** Readers take a tile that is left out for no-data. */
const LEFT_OUT: Span = { offset: 0, length: 0 };

/** Makes the GeoKeys of a coordinate system that has an EPSG code. */
export function geoKeysOfCode(code: number, isGeographic: boolean): GeoKeys {
  const keys = [
    [1024, 0, 1, isGeographic ? 2 : 1],
    [1025, 0, 1, 1],
    [isGeographic ? 2048 : 3072, 0, 1, code],
  ];
  return { directory: [1, 1, 0, keys.length, ...keys.flat()], doubles: [], text: '' };
}

/**
 * Encodes a tiled and deflated GeoTIFF, or a BigTIFF if the size demands it. The caller writes `start`, each tile and
 * the end in order, and then overwrites `start` with the header.
 */
export class GeoTiffWriter {
  readonly start = Buffer.alloc(HEADER_BYTES);
  private readonly images: Image[] = [];
  private readonly cells: CellEncoder;
  private length = HEADER_BYTES;
  private emptyTile?: Span;

  constructor(
    private readonly plan: TiffPlan,
    private readonly classicLimit = CLASSIC_LIMIT,
  ) {
    this.cells = new CellEncoder(plan.cellType ?? 'float64');
    for (let { width, height } = plan; ; width = Math.ceil(width / 2), height = Math.ceil(height / 2)) {
      this.images.push({ width, height, across: Math.ceil(width / TIFF_TILE_SIDE), tiles: [] });
      if (!plan.isOptimised || Math.max(width, height) <= TIFF_TILE_SIDE) break;
    }
  }

  /** The depth of the smallest overview, which is one tile. */
  get deepest(): number {
    return this.images.length - 1;
  }

  has({ depth, column, row }: TiffTile): boolean {
    const { across, height } = this.images[depth];
    return column < across && row * TIFF_TILE_SIDE < height;
  }

  /** Encodes a tile, by default the next of the full picture, and returns the bytes to append. */
  async tile(bands: readonly Raster[] | undefined, place?: TiffTile): Promise<Buffer[]> {
    const { width, height, across, tiles } = this.images[place?.depth ?? 0];
    const index = place ? place.row * across + place.column : tiles.length;
    const columns = Math.min(TIFF_TILE_SIDE, width - (index % across) * TIFF_TILE_SIDE);
    const rows = Math.min(TIFF_TILE_SIDE, height - Math.floor(index / across) * TIFF_TILE_SIDE);
    const parts: Buffer[] = [];
    const add = async (raster: Raster): Promise<Span> => {
      const bytes = await promisify(deflate)(this.cells.encode(raster, columns, rows), { level: 3 });
      parts.push(bytes);
      return { offset: (this.length += bytes.length) - bytes.length, length: bytes.length };
    };
    if (!bands) this.cells.noteGap();
    // Empty tiles share one copy, except in an optimised file, whose tiles must lie in order.
    const empty = async (): Promise<Span> =>
      this.plan.isOptimised
        ? LEFT_OUT
        : (this.emptyTile ??= await add(createRaster(TIFF_TILE_SIDE, TIFF_TILE_SIDE)));
    const spans: Span[] = [];
    for (const band of this.plan.bands.keys()) spans.push(await (bands ? add(bands[band]) : empty()));
    tiles[index] = spans;
    return parts;
  }

  finish(): { end: Buffer; header: Buffer } {
    const isBig = this.length > this.classicLimit;
    const padding = Buffer.alloc(this.length % 2);
    const directoryAt = this.length + padding.length;
    const directories = encodeDirectories(this.directories(this.images, isBig), directoryAt, isBig);
    return { end: Buffer.concat([padding, directories]), header: encodeHeader(isBig, directoryAt) };
  }

  /**
   * Lays out an optimised file in place of `finish`. It is the head, and then these spans of what has been written,
   * which go from the smallest overview to the full picture.
   */
  reorder(): { head: Buffer; spans: Span[] } {
    const isBig = this.length > this.classicLimit;
    const { length: directoryAt } = encodeHeader(isBig, 0);
    const headOf = (images: Image[]): Buffer =>
      Buffer.concat([
        encodeHeader(isBig, directoryAt),
        encodeDirectories(this.directories(images, isBig), directoryAt, isBig),
      ]);
    let end = headOf(this.images).length;
    const moved = ({ length }: Span): Span =>
      length === 0 ? LEFT_OUT : { offset: (end += length) - length, length };
    const smallestFirst = this.images.toReversed();
    const images = smallestFirst.map((image) => ({
      ...image,
      tiles: image.tiles.map((bands) => bands.map(moved)),
    }));
    return {
      head: headOf(images.toReversed()),
      spans: smallestFirst.flatMap(({ tiles }) => tiles.flat()).filter(({ length }) => length > 0),
    };
  }

  private directories(images: Image[], isBig: boolean): Entry[][] {
    return images.map((image, depth) =>
      [
        ...this.layoutOf(image, isBig),
        ...(depth === 0 ? this.description() : [[254, 'long', [OVERVIEW]] as Entry]),
      ]
        .filter(([, , values]) => values.length > 0)
        .sort(([a], [b]) => a - b),
    );
  }

  private layoutOf({ width, height, tiles }: Image, isBig: boolean): Entry[] {
    const { bands } = this.plan;
    const { type, noData } = this.cells;
    const { Cells, format } = CELL_TYPES[type];
    // GDAL too takes three bands of bytes for a picture.
    const isRgb = bands.length === 3 && type === 'uint8';
    const spans = bands.flatMap((_, band) => tiles.map((ofTile) => ofTile[band]));
    return [
      [256, 'long', [width]],
      [257, 'long', [height]],
      [258, 'short', bands.map(() => 8 * Cells.BYTES_PER_ELEMENT)], // Bits per sample.
      [259, 'short', [8]], // Deflate compression.
      [262, 'short', [isRgb ? 2 : 1]], // Colours, or grey with black at zero.
      [277, 'short', [bands.length]],
      [284, 'short', [bands.length > 1 ? 2 : 1]], // Each band has tiles of its own.
      [322, 'short', [TIFF_TILE_SIDE]],
      [323, 'short', [TIFF_TILE_SIDE]],
      [324, isBig ? 'long8' : 'long', spans.map(({ offset }) => offset)],
      [325, 'long', spans.map(({ length }) => length)],
      [338, 'short', bands.slice(isRgb ? 3 : 1).map(() => 0)], // The other bands are not alpha.
      [339, 'short', bands.map(() => format)],
      [42113, 'text', String(noData ?? '').toLowerCase()],
    ];
  }

  private description(): Entry[] {
    const { width, height, bounds, bands, geoKeys } = this.plan;
    const [west, south, east, north] = bounds;
    const names = bands.map(
      (name, band) =>
        `<Item name="DESCRIPTION" sample="${band}" role="description">${escapeXml(escapeXml(name))}</Item>`,
    );
    return [
      [33550, 'double', [(east - west) / width, (north - south) / height, 0]],
      [33922, 'double', [0, 0, 0, west, north, 0]],
      [34735, 'short', geoKeys?.directory ?? []],
      [34736, 'double', geoKeys?.doubles ?? []],
      [34737, 'text', geoKeys?.text ?? ''],
      [42112, 'text', `<GDALMetadata>${names.join('')}</GDALMetadata>`],
    ];
  }
}
