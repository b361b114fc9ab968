import { GeoTIFF, type GeoTIFFImage } from 'geotiff';
import type { BinRange } from '../../core/pyramid/grid.js';
import type { Raster } from '../../core/raster/raster.js';
import { range } from '../../support/arrays.js';
import { messageOf } from '../../support/errors.js';
import { fileError } from '../files/byte-source.js';
import { nameOf, openFile, pathBeside, shownPath } from '../storage/storage.js';
import type { RandomFile } from '../storage/storage-types.js';
import { type Georeference, georeferenceOf, numbersIn } from './georeference.js';
import { isTiffSignature } from './signature.js';
import { countSoundDirectories } from './tiff-directories.js';
import { type BlockCache, newBlockCache, TiffImage } from './tiff-image.js';

const FLOAT32 = { format: 3, bits: 32 };
/** The kinds of image in a file, and of extra band in an image. */
const FULL = 0;
const MASK = 4;
const ALPHA = [1, 2];
const ADVICE = '--mask-and-scale applies';

export interface GeoTiffOptions {
  /** A coordinate system that overrides the file's own. */
  crs?: string;
  noData?: number;
  /** Whether cells that the file masks become no-data, and each band's scale and offset are applied. */
  maskAndScale?: boolean;
}

interface Scaling {
  scale: number;
  offset: number;
}

interface Opened {
  files: RandomFile[];
  image: TiffImage;
  place: Georeference;
  /** The file's tags and GDAL's items of metadata, by name. */
  tags: Partial<Record<string, string>>;
  caveats: string[];
  /** These three are given only if they are to be applied. */
  mask?: TiffImage;
  alphaBand?: number;
  scalings?: Scaling[];
}

/** Gives a TIFF's first image, and its other sound images with their kinds. */
async function imagesOf(
  file: RandomFile,
): Promise<{ first: GeoTIFFImage; others: Map<number, GeoTIFFImage> }> {
  if (!isTiffSignature(await file.read(0, 4))) throw new Error('it is not a TIFF file');
  const count = await countSoundDirectories(file);
  // geotiff.js reads ahead, and expects zeros past the end.
  const fetchOne = async ({ offset, length }: { offset: number; length: number }): Promise<ArrayBuffer> => {
    const bytes = new Uint8Array(length);
    bytes.set(await file.read(offset, length));
    return bytes.buffer;
  };
  const source = { fetch: (slices: Parameters<typeof fetchOne>[0][]) => Promise.all(slices.map(fetchOne)) };
  const tiff = await GeoTIFF.fromSource(source as never);
  // geotiff.js reads deferred lists as little-endian, so a big-endian file must be parsed eagerly.
  tiff.parser.eager = !tiff.littleEndian;
  const first = await tiff.getImage().catch(damaged);
  const others = new Map<number, GeoTIFFImage>();
  for (const index of range(count).slice(1)) {
    const other = await tiff.getImage(index).catch(() => undefined);
    const kind = (await other?.fileDirectory.loadValue('NewSubfileType').catch(() => NaN)) ?? FULL;
    if (other && !others.has(kind)) others.set(kind, other);
  }
  return { first, others };
}

function noDataOf(image: GeoTIFFImage, given: number | undefined): number | undefined {
  const text = image.fileDirectory.getValue('GDAL_NODATA')?.replace(/\0/g, '').trim();
  const value = given ?? (text ? Number(text) : undefined);
  const isFloat32 = image.getSampleFormat() === FLOAT32.format && image.getBitsPerSample() === FLOAT32.bits;
  return value !== undefined && isFloat32 ? Math.fround(value) : value;
}

function scalingsOf(image: GeoTIFFImage): Promise<Scaling[]> {
  return Promise.all(
    range(image.getSamplesPerPixel()).map(async (band) => {
      const { SCALE: scale = 1, OFFSET: offset = 0 } = (await image.getGDALMetadata(band)) ?? {};
      return { scale: Number(scale), offset: Number(offset) };
    }),
  );
}

async function alphaBandOf(image: GeoTIFFImage): Promise<number | undefined> {
  const extras = await numbersIn(image, 'ExtraSamples');
  const extra = extras.findIndex((kind) => ALPHA.includes(kind));
  return extra < 0 ? undefined : image.getSamplesPerPixel() - extras.length + extra;
}

function maskBeside(path: string): Promise<string | undefined> {
  return pathBeside(path, `${nameOf(path)}.msk`);
}

/** GDAL keeps a mask in the file, or in one beside it. That one is added to `files`. */
async function maskOf(
  path: string,
  inner: GeoTIFFImage | undefined,
  files: RandomFile[],
  cache: BlockCache,
): Promise<TiffImage | undefined> {
  if (inner) return TiffImage.of(inner, files[0], cache);
  const beside = await maskBeside(path);
  if (beside === undefined) return undefined;
  const file = await openFile(beside);
  files.push(file);
  return imagesOf(file)
    .then(({ first }) => TiffImage.of(first, file, cache))
    .catch((error: unknown) => Promise.reject(fileError(nameOf(beside), error)));
}

async function describe(
  path: string,
  files: RandomFile[],
  { crs, noData, maskAndScale }: GeoTiffOptions,
  cache: BlockCache,
): Promise<Opened> {
  const { first, others } = await imagesOf(files[0]);
  const image = await TiffImage.of(first, files[0], cache, noDataOf(first, noData));
  const place = await georeferenceOf(first, crs);
  const dateTime = await first.fileDirectory.loadValue('DateTime');
  const tags = {
    ...(await first.getGDALMetadata()),
    ...(dateTime && { TIFFTAG_DATETIME: dateTime.replace(/\0/g, '') }),
  };
  const scalings = await scalingsOf(first);
  const scaled = scalings.find(({ scale, offset }) => scale !== 1 || offset !== 0);
  // A look that is only for a warning must not stop the import, as it would where a folder may not be listed.
  const ignoresMask =
    !maskAndScale && (others.has(MASK) || !!(await maskBeside(path).catch(() => undefined)));
  const caveats = [
    place.caveat,
    others.has(FULL) && 'only its first image is read',
    ignoresMask && `its mask is not applied; ${ADVICE} it`,
    !maskAndScale &&
      scaled &&
      `its scale ${scaled.scale} and offset ${scaled.offset} are not applied; ${ADVICE} them`,
  ].filter((caveat) => typeof caveat === 'string');
  const plain = { files, image, place, tags, caveats };
  if (!maskAndScale) return plain;
  if (scalings.some(({ scale, offset }) => !Number.isFinite(scale + offset)))
    throw new Error("a band's scale or offset is no number");
  const mask = await maskOf(path, others.get(MASK), files, cache);
  if (mask && (mask.width !== image.width || mask.height !== image.height))
    throw new Error('its mask has another size than it has');
  return { ...plain, mask, alphaBand: await alphaBandOf(first), scalings };
}

/** Reads a GeoTIFF, one rectangle of cells at a time. Every error names the file. */
export class GeoTiffFile {
  /** The file as messages show it. */
  readonly name: string;
  readonly width: number;
  readonly height: number;
  readonly bands: number;
  readonly isTiled: boolean;
  readonly place: Georeference;
  readonly tags: Opened['tags'];
  readonly caveats: string[];

  private constructor(
    path: string,
    private readonly opened: Opened,
  ) {
    this.name = shownPath(path);
    ({ width: this.width, height: this.height, bands: this.bands, isTiled: this.isTiled } = opened.image);
    ({ place: this.place, tags: this.tags, caveats: this.caveats } = opened);
  }

  static async open(path: string, options: GeoTiffOptions, cache = newBlockCache()): Promise<GeoTiffFile> {
    const files: RandomFile[] = [];
    try {
      files.push(await openFile(path));
      return new GeoTiffFile(path, await describe(path, files, options, cache));
    } catch (error) {
      await Promise.all(files.map((file) => file.close()));
      throw fileError(path, error);
    }
  }

  /** Reads a rectangle of cells into one raster for each band. They are valid until the next read. */
  async read(binRange: BinRange): Promise<Raster[]> {
    const { image, mask, alphaBand, scalings } = this.opened;
    try {
      const bands = await image.read(binRange);
      if (!scalings) return bands;
      const masks = (await mask?.read(binRange)) ?? (alphaBand === undefined ? [] : [bands[alphaBand]]);
      return bands.map((band, at) => corrected(band, scalings[at], masks.at(at) ?? masks.at(0)));
    } catch (error) {
      throw fileError(this.name, error);
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.opened.files.map((file) => file.close()));
  }
}

function corrected(band: Raster, { scale, offset }: Scaling, mask: Raster | undefined): Raster {
  const values = band.values.map((stored, at) => {
    const value = stored * scale + offset;
    return Number.isFinite(value) && (!mask || mask.values[at] > 0) ? value + 0 : NaN;
  });
  return { ...band, values };
}

function damaged(error: unknown): never {
  throw new Error(`it is cut short or damaged (${messageOf(error)})`);
}
