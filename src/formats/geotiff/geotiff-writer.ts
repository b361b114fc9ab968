// Writes GeoTIFF without a library, since geotiff.js cannot compress, and writes only what fits in memory.
import { promisify } from 'node:util';
import { deflate } from 'node:zlib';
import type { Bounds } from '../../core/pyramid/grid.js';
import { createRaster, type Raster } from '../../core/raster/raster.js';
import { escapeXml } from '../../support/xml.js';
import type { GeoKeys } from './geo-keys.js';

export const TIFF_TILE_SIDE = 256;
const HEADER_BYTES = 16;
const CLASSIC_LIMIT = 2 ** 32 - 2 ** 27;
const TYPES = { text: [2, 1], short: [3, 2], long: [4, 4], double: [12, 8], long8: [16, 8] } as const;

type Entry = [tag: number, type: keyof typeof TYPES, values: readonly number[] | string];

export interface TiffPlan {
  width: number;
  height: number;
  bounds: Bounds;
  /** The name of each band. */
  bands: readonly string[];
  geoKeys?: GeoKeys;
}

/** Makes the GeoKeys of a coordinate system that has an EPSG code. */
export function geoKeysOfCode(code: number, isGeographic: boolean): GeoKeys {
  const keys = [
    [1024, 0, 1, isGeographic ? 2 : 1],
    [1025, 0, 1, 1],
    [isGeographic ? 2048 : 3072, 0, 1, code],
  ];
  return { directory: [1, 1, 0, keys.length, ...keys.flat()], doubles: [], text: '' };
}

function bytesOf([, type, values]: Entry): Buffer {
  if (typeof values === 'string') return Buffer.from(`${values}\0`);
  const arrays = { text: Uint8Array, short: Uint16Array, long: Uint32Array, double: Float64Array };
  return Buffer.from(
    (type === 'long8' ? BigUint64Array.from(values, BigInt) : new arrays[type](values)).buffer,
  );
}

/**
 * Encodes a tiled and deflated GeoTIFF of 64-bit floats, with NaN for no-data, or a BigTIFF if the size demands it. The
 * caller writes `start`, each tile and the end in order, and then overwrites `start` with the header.
 */
export class GeoTiffWriter {
  readonly start = Buffer.alloc(HEADER_BYTES);
  private readonly places: { offset: number; length: number }[][];
  private length = HEADER_BYTES;
  private emptyTile?: { offset: number; length: number };

  constructor(
    private readonly plan: TiffPlan,
    private readonly classicLimit = CLASSIC_LIMIT,
  ) {
    this.places = plan.bands.map(() => []);
  }

  /** Encodes the next tile, in rows from the top, and returns the bytes to append. Empty tiles share one copy. */
  async tile(bands: readonly Raster[] | undefined): Promise<Buffer[]> {
    const parts: Buffer[] = [];
    const add = async ({ values }: Raster): Promise<{ offset: number; length: number }> => {
      const bytes = await promisify(deflate)(values, { level: 3 });
      parts.push(bytes);
      return { offset: (this.length += bytes.length) - bytes.length, length: bytes.length };
    };
    for (const [band, places] of this.places.entries())
      places.push(
        bands
          ? await add(bands[band])
          : (this.emptyTile ??= await add(createRaster(TIFF_TILE_SIDE, TIFF_TILE_SIDE))),
      );
    return parts;
  }

  finish(): { end: Buffer; header: Buffer } {
    const isBig = this.length > this.classicLimit;
    const word = isBig ? 8 : 4;
    const number = (value: number, size: number): Buffer =>
      Buffer.from(BigUint64Array.of(BigInt(value)).buffer, 0, size);
    const entries = this.entries(isBig ? 'long8' : 'long');
    const padding = Buffer.alloc(this.length % 2);
    const directoryAt = this.length + padding.length;
    const directory = [number(entries.length, isBig ? 8 : 2)];
    const overflow: Buffer[] = [];
    let overflowAt = directoryAt + directory[0].length + entries.length * (4 + 2 * word) + word;
    for (const entry of entries) {
      const [code, size] = TYPES[entry[1]];
      const bytes = bytesOf(entry);
      const fits = bytes.length <= word;
      const padded = Buffer.concat([bytes], fits ? word : bytes.length + (bytes.length % 2));
      directory.push(
        number(entry[0], 2),
        number(code, 2),
        number(bytes.length / size, word),
        fits ? padded : number(overflowAt, word),
      );
      if (fits) continue;
      overflow.push(padded);
      overflowAt += padded.length;
    }
    return {
      end: Buffer.concat([padding, ...directory, number(0, word), ...overflow]),
      header: Buffer.concat([
        Buffer.from(isBig ? '49492b0008000000' : '49492a00', 'hex'),
        number(directoryAt, word),
      ]),
    };
  }

  private entries(offsetType: 'long' | 'long8'): Entry[] {
    const { width, height, bounds, bands, geoKeys } = this.plan;
    const [west, south, east, north] = bounds;
    const places = this.places.flat();
    const names = bands.map(
      (name, band) =>
        `<Item name="DESCRIPTION" sample="${band}" role="description">${escapeXml(escapeXml(name))}</Item>`,
    );
    const entries: Entry[] = [
      [256, 'long', [width]],
      [257, 'long', [height]],
      [258, 'short', bands.map(() => 64)], // Bits per sample.
      [259, 'short', [8]], // Deflate compression.
      [262, 'short', [1]], // Black is zero.
      [277, 'short', [bands.length]],
      [284, 'short', [bands.length > 1 ? 2 : 1]], // Each band has tiles of its own.
      [322, 'short', [TIFF_TILE_SIDE]],
      [323, 'short', [TIFF_TILE_SIDE]],
      [324, offsetType, places.map(({ offset }) => offset)],
      [325, 'long', places.map(({ length }) => length)],
      [338, 'short', bands.slice(1).map(() => 0)], // The other bands are not alpha.
      [339, 'short', bands.map(() => 3)], // Samples are floats.
      [33550, 'double', [(east - west) / width, (north - south) / height, 0]],
      [33922, 'double', [0, 0, 0, west, north, 0]],
      [34735, 'short', geoKeys?.directory ?? []],
      [34736, 'double', geoKeys?.doubles ?? []],
      [34737, 'text', geoKeys?.text ?? ''],
      [42112, 'text', `<GDALMetadata>${names.join('')}</GDALMetadata>`],
      [42113, 'text', 'nan'],
    ];
    return entries.filter(([, , values]) => values.length > 0);
  }
}
