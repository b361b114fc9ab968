import type { GeoTIFFImage } from 'geotiff';
import { LRUCache } from 'lru-cache';
import type { BinRange } from '../../core/pyramid/grid.js';
import { overlapOf, type Raster } from '../../core/raster/raster.js';
import { RasterBuffer } from '../../core/raster/raster-buffer.js';
import { CorruptDataError, messageOf, TiletideError } from '../../support/errors.js';
import type { RandomFile } from '../storage/storage-types.js';
import { type Block, TiffBlocks } from './tiff-blocks.js';

/** The cache is sized for the strips under a row of tiles, which would otherwise be unpacked again for each tile. */
const CACHE_BYTES = 192 * 2 ** 20;
const LOWEST_BIT_FIRST = 2;

/** Unpacked blocks, of any number of images. Null stands for a block that its file leaves out, and that is no-data. */
export type BlockCache = LRUCache<string, { block: Block | null }>;

export function newBlockCache(): BlockCache {
  return new LRUCache({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ block }) => (block?.samples.byteLength ?? 0) + 200,
  });
}

let imagesOpened = 0;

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

/** The cells of one image of a TIFF. */
export class TiffImage {
  readonly width: number;
  readonly height: number;
  readonly bands: number;
  readonly isTiled: boolean;
  private readonly number = ++imagesOpened;
  private readonly buffer = new RasterBuffer();

  private constructor(
    image: GeoTIFFImage,
    private readonly blocks: TiffBlocks,
    private readonly cache: BlockCache,
    private readonly noData: number | undefined,
  ) {
    this.width = image.getWidth();
    this.height = image.getHeight();
    this.bands = image.getSamplesPerPixel();
    this.isTiled = image.isTiled;
  }

  static async of(
    image: GeoTIFFImage,
    file: RandomFile,
    cache: BlockCache,
    noData?: number,
  ): Promise<TiffImage> {
    if (!(image.getWidth() > 0 && image.getHeight() > 0)) throw new Error('it is cut short, or has no cells');
    if ((await image.fileDirectory.loadValue('FillOrder')) === LOWEST_BIT_FIRST)
      throw new Error('its bytes have their bits in reverse order, which is not supported');
    return new TiffImage(image, new TiffBlocks(image, file, await placesOf(image, file.size)), cache, noData);
  }

  /** Reads a rectangle of cells into one raster for each band. They are valid until the next read. */
  async read(binRange: BinRange): Promise<Raster[]> {
    const { width, height, isPlanar } = this.blocks;
    const rasters = this.buffer.blank(
      this.bands,
      binRange.right - binRange.left + 1,
      binRange.bottom - binRange.top + 1,
    );
    const within = overlapOf(binRange, { left: 0, top: 0, right: this.width - 1, bottom: this.height - 1 });
    if (!within) return rasters;
    for (let row = Math.floor(within.top / height); row * height <= within.bottom; row++) {
      for (let column = Math.floor(within.left / width); column * width <= within.right; column++) {
        const left = column * width;
        const top = row * height;
        const part = overlapOf(within, { left, top, right: left + width - 1, bottom: top + height - 1 });
        for (let band = 0; part && band < rasters.length; band++) {
          const plane = isPlanar ? band : 0;
          const key = `${this.number} ${plane} ${row} ${column}`;
          // A tile lies over hundreds of strips, so those in the cache are taken without waiting.
          const { block } = this.cache.get(key) ?? (await this.load(key, column, row, plane));
          if (!block) continue;
          const first = ((part.top - top) * width + part.left - left) * block.stride + band - plane;
          const start = (part.top - binRange.top) * rasters[band].width + part.left - binRange.left;
          this.copy(block, first, part, rasters[band], start);
        }
      }
    }
    return rasters;
  }

  private copy(
    { samples, stride }: Block,
    first: number,
    part: BinRange,
    { width, values }: Raster,
    start: number,
  ): void {
    const noData = this.noData ?? NaN;
    for (let row = 0; row <= part.bottom - part.top; row++) {
      let from = first + row * this.blocks.width * stride;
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

  private async load(
    key: string,
    column: number,
    row: number,
    plane: number,
  ): Promise<{ block: Block | null }> {
    const read = await this.blocks.read(column, row, plane).catch((error: unknown) => {
      // A server's failure says nothing of the file.
      throw error instanceof TiletideError && !(error instanceof CorruptDataError)
        ? error
        : new Error(`it is damaged (${messageOf(error)})`);
    });
    // A block that the file leaves out is no-data, or zeros if there is no no-data value.
    const entry = {
      block: read ?? (this.noData === undefined ? { samples: new Uint8Array(this.bands), stride: 0 } : null),
    };
    this.cache.set(key, entry);
    return entry;
  }
}
