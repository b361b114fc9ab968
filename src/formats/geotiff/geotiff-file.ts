import { type FileHandle, open } from 'node:fs/promises';
import { fromFile, type GeoTIFF, type GeoTIFFImage } from 'geotiff';
import { LRUCache } from 'lru-cache';
import type { BinRange } from '../../core/pyramid/grid.js';
import { emptyRasterOver, overlapOf, type Raster } from '../../core/raster/raster.js';
import { range } from '../../support/arrays.js';
import { messageOf } from '../../support/errors.js';
import { fileError } from '../files/byte-source.js';
import { type Georeference, georeferenceOf } from './georeference.js';
import { isTiffSignature } from './signature.js';
import { type Block, TiffBlocks } from './tiff-blocks.js';
import { countSoundDirectories } from './tiff-directories.js';

/** The cache is sized for the strips under a row of tiles, which would otherwise be unpacked again for each tile. */
const CACHE_BYTES = 192 * 2 ** 20;
const FLOAT32 = { format: 3, bits: 32 };
const MASK = 4;
const LOWEST_BIT_FIRST = 2;

export interface GeoTiffOptions {
  /** A coordinate system that overrides the file's own. */
  crs?: string;
  noData?: number;
}

interface Opened {
  file: FileHandle;
  tiff: GeoTIFF;
  image: GeoTIFFImage;
  blocks: TiffBlocks;
  place: Georeference;
  /** The file's tags and GDAL's items of metadata, by name. */
  tags: Partial<Record<string, string>>;
  noData: number | undefined;
  caveats: string[];
}

async function placesOf(
  image: GeoTIFFImage,
  size: number,
): Promise<{ offsets: number[]; lengths: number[] }> {
  const kind = image.isTiled ? 'Tile' : 'Strip';
  const [offsets, lengths] = await Promise.all(
    ([`${kind}Offsets`, `${kind}ByteCounts`] as const).map(async (tag) => {
      const value = (await image.fileDirectory.loadValue(tag)) as ArrayLike<number> | number | undefined;
      return typeof value === 'object' ? Array.from(value, Number) : [Number(value)];
    }),
  );
  // Past its end a file reads as zeros, which would pass for cells.
  const end = offsets.reduce((last, offset, index) => Math.max(last, offset + lengths[index]), 0);
  if (!(end <= size) || offsets.some((offset, index) => offset === 0 && lengths[index] !== 0))
    throw new Error(`it is cut short, at ${size} bytes`);
  return { offsets, lengths };
}

function noDataOf(image: GeoTIFFImage, given: number | undefined): number | undefined {
  const text = image.fileDirectory.getValue('GDAL_NODATA')?.replace(/\0/g, '').trim();
  const value = given ?? (text ? Number(text) : undefined);
  const isFloat32 = image.getSampleFormat() === FLOAT32.format && image.getBitsPerSample() === FLOAT32.bits;
  return value !== undefined && isFloat32 ? Math.fround(value) : value;
}

async function caveatsOf(tiff: GeoTIFF, image: GeoTIFFImage, images: number): Promise<string[]> {
  const others = await Promise.all(
    range(images)
      .slice(1)
      .map((index) => tiff.getImage(index)),
  );
  const kinds = await Promise.all(
    others.map(async (other) => (await other.fileDirectory.loadValue('NewSubfileType')) ?? 0),
  );
  const { SCALE: scale = 1, OFFSET: offset = 0 } = (await image.getGDALMetadata(0)) ?? {};
  return [
    ...(kinds.some((kind) => kind & MASK) ? ['its mask is not applied'] : []),
    ...(kinds.includes(0) ? ['only its first image is read'] : []),
    ...(Number(scale) !== 1 || Number(offset) !== 0
      ? [`its scale ${Number(scale)} and offset ${Number(offset)} are not applied`]
      : []),
  ];
}

/** Reads a GeoTIFF, one rectangle of cells at a time. Every error names the file. */
export class GeoTiffFile {
  readonly width: number;
  readonly height: number;
  readonly bands: number;
  readonly place: Georeference;
  readonly tags: Opened['tags'];
  readonly caveats: string[];
  private readonly cache = new LRUCache<number, Block>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ samples }) => samples.byteLength + 200,
  });

  private constructor(
    readonly path: string,
    private readonly opened: Opened,
  ) {
    const { image } = opened;
    [this.width, this.height, this.bands] = [image.getWidth(), image.getHeight(), image.getSamplesPerPixel()];
    ({ place: this.place, tags: this.tags, caveats: this.caveats } = opened);
  }

  static async open(path: string, { crs, noData }: GeoTiffOptions): Promise<GeoTiffFile> {
    let file: FileHandle | undefined;
    let tiff: GeoTIFF | undefined;
    try {
      file = await open(path);
      const { buffer: head } = await file.read(Buffer.alloc(4), 0, 4, 0);
      if (!isTiffSignature(head)) throw new Error('it is not a TIFF file');
      const { size } = await file.stat();
      const images = await countSoundDirectories(file, size);
      tiff = await fromFile(path);
      // geotiff.js reads deferred lists as little-endian, so a big-endian file must be parsed eagerly.
      tiff.parser.eager = !tiff.littleEndian;
      const image = await tiff.getImage().catch(damaged);
      if (!(image.getWidth() > 0 && image.getHeight() > 0))
        throw new Error('it is cut short, or has no cells');
      if ((await image.fileDirectory.loadValue('FillOrder')) === LOWEST_BIT_FIRST)
        throw new Error('its bytes have their bits in reverse order, which is not supported');
      const blocks = new TiffBlocks(image, file, await placesOf(image, size));
      const place = await georeferenceOf(image, crs);
      const dateTime = await image.fileDirectory.loadValue('DateTime');
      const tags = {
        ...(await image.getGDALMetadata()),
        ...(dateTime && { TIFFTAG_DATETIME: dateTime.replace(/\0/g, '') }),
      };
      const caveats = [
        ...(place.caveat ? [place.caveat] : []),
        ...(await caveatsOf(tiff, image, images).catch(() => [])),
      ];
      return new GeoTiffFile(path, {
        file,
        tiff,
        image,
        blocks,
        place,
        tags,
        caveats,
        noData: noDataOf(image, noData),
      });
    } catch (error) {
      await Promise.all([file?.close(), tiff?.close()]);
      throw fileError(path, error);
    }
  }

  /** Reads a rectangle of cells into one raster for each band. */
  async read(binRange: BinRange): Promise<Raster[]> {
    const { blocks } = this.opened;
    const rasters = range(this.bands).map(() => emptyRasterOver(binRange));
    const within = overlapOf(binRange, { left: 0, top: 0, right: this.width - 1, bottom: this.height - 1 });
    if (!within) return rasters;
    for (let row = Math.floor(within.top / blocks.height); row * blocks.height <= within.bottom; row++) {
      for (
        let column = Math.floor(within.left / blocks.width);
        column * blocks.width <= within.right;
        column++
      ) {
        const left = column * blocks.width;
        const top = row * blocks.height;
        const part = overlapOf(within, {
          left,
          top,
          right: left + blocks.width - 1,
          bottom: top + blocks.height - 1,
        });
        for (const [band, raster] of rasters.entries()) {
          const block = await this.block(column, row, blocks.isPlanar ? band : 0);
          if (!block || !part) continue;
          const first =
            ((part.top - top) * blocks.width + part.left - left) * block.stride +
            (blocks.isPlanar ? 0 : band);
          this.copy(
            block,
            first,
            part,
            raster,
            (part.top - binRange.top) * raster.width + part.left - binRange.left,
          );
        }
      }
    }
    return rasters;
  }

  async close(): Promise<void> {
    this.cache.clear();
    await Promise.all([this.opened.file.close(), this.opened.tiff.close()]);
  }

  private copy(
    { samples, stride }: Block,
    first: number,
    part: BinRange,
    { width, values }: Raster,
    start: number,
  ): void {
    const { noData, blocks } = this.opened;
    for (let row = 0; row <= part.bottom - part.top; row++) {
      let from = first + row * blocks.width * stride;
      for (
        let to = start + row * width, last = to + part.right - part.left;
        to <= last;
        to++, from += stride
      ) {
        const value = samples[from];
        if (value !== noData && Number.isFinite(value)) values[to] = value + 0;
      }
    }
  }

  private async block(column: number, row: number, plane: number): Promise<Block | undefined> {
    const { blocks, noData } = this.opened;
    const key = (plane * this.height + row) * this.width + column;
    const cached = this.cache.get(key);
    if (cached) return cached;
    const block = await blocks.read(column, row, plane).catch((error: unknown) => {
      throw fileError(this.path, new Error(`it is damaged (${messageOf(error)})`));
    });
    // A block that the file leaves out is no-data, or zeros if there is no no-data value.
    const filled =
      block ??
      (noData === undefined
        ? { samples: Uint8Array.from(range(this.bands), () => 0), stride: 0 }
        : undefined);
    if (filled) this.cache.set(key, filled);
    return filled;
  }
}

function damaged(error: unknown): never {
  throw new Error(`it is cut short or damaged (${messageOf(error)})`);
}
