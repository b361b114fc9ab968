// Reads a TIFF's strips or tiles. Samples of whole bytes are unpacked here, because geotiff.js has no 64-bit integers,
// undoes a predictor only on small little-endian samples, and fills missing blocks with 0 instead of NaN.
import type { GeoTIFFImage } from 'geotiff';
import { range } from '../../support/arrays.js';
import { expandZlib } from '../../support/zlib.js';
import { expandZstd } from '../../support/zstd.js';
import type { RandomFile } from '../storage/storage-types.js';
import { cellsInJpeg, cellsInLerc } from './declared-sizes.js';
import { expandLzw, expandPackBits } from './tiff-codecs.js';

const NONE = 1;
const LZW = 5;
const JPEG = 7;
const PACKBITS = 32773;
const LERC = 34887;
const ZSTD = 50000;
const DEFLATE = [8, 32946];
const UNSUPPORTED: Partial<Record<number, string>> = {
  2: 'CCITT',
  3: 'CCITT',
  4: 'CCITT',
  6: 'old JPEG',
  34925: 'LZMA',
  50001: 'WebP',
  50002: 'JPEG XL',
};
const HORIZONTAL = 2;
const FLOATING = 3;
const YCBCR = 6;
const MOST_BANDS = 2 ** 16 - 1;
const LARGEST_BLOCK_BYTES = 128 * 2 ** 20;
const UNSIGNED = { 8: Uint8Array, 16: Uint16Array, 32: Uint32Array, 64: BigUint64Array };
/** The typed array for each sample format and number of bits. */
const ARRAYS: Partial<
  Record<number, Partial<Record<number, new (buffer: ArrayBuffer) => Samples | BigSamples>>>
> = {
  1: UNSIGNED,
  2: { 8: Int8Array, 16: Int16Array, 32: Int32Array, 64: BigInt64Array },
  3: { 32: Float32Array, 64: Float64Array },
};

export type Samples = ArrayLike<number> & { byteLength: number };
type BigSamples = BigInt64Array | BigUint64Array;

/** The samples of one block. A cell's samples are side by side, unless each band has blocks of its own. */
export interface Block {
  samples: Samples;
  stride: number;
}

export class TiffBlocks {
  readonly width: number;
  readonly height: number;
  readonly isPlanar: boolean;
  private readonly compression: number;
  /** The predictor's number, or NaN if the file names none. */
  private readonly predictor: number;
  private readonly bits: number;
  private readonly stride: number;
  /** The rows in a strip that is read a row at a time, as uncompressed strips of any size are. Otherwise this is 1. */
  private readonly rowsPerStrip: number;
  /** The number of blocks across and down one band of the file. */
  private readonly across: number;
  private readonly down: number;

  constructor(
    private readonly image: GeoTIFFImage,
    private readonly file: RandomFile,
    private readonly places: { offsets: number[]; lengths: number[] },
  ) {
    const format = image.getSampleFormat();
    const bits = image.getBitsPerSample();
    this.compression = image.fileDirectory.getValue('Compression') ?? NONE;
    this.predictor = Number(image.fileDirectory.getValue('Predictor' as never));
    this.bits = bits;
    this.isPlanar = image.planarConfiguration === 2;
    this.stride = this.isPlanar ? 1 : image.getSamplesPerPixel();
    this.width = image.getTileWidth();
    const byRows = !image.isTiled && this.compression === NONE && this.isOwn;
    this.rowsPerStrip = byRows ? image.getTileHeight() : 1;
    this.height = byRows ? 1 : image.getTileHeight();
    this.across = Math.ceil(image.getWidth() / this.width);
    this.down = Math.ceil(image.getHeight() / image.getTileHeight());
    this.checkLayout();
    if (this.predictor > FLOATING)
      throw new Error(`its predictor, number ${this.predictor}, is not supported`);
    if (![NONE, LZW, JPEG, PACKBITS, LERC, ZSTD, ...DEFLATE].includes(this.compression))
      throw new Error(
        `its compression, ${UNSUPPORTED[this.compression] ?? `number ${this.compression}`}, is not supported`,
      );
    if (!ARRAYS[format]?.[bits] && !(format === 1 && bits > 0 && bits < 32) && !(format === 3 && bits === 16))
      throw new Error(
        `its cells, of ${bits} bits in ${format > 4 ? 'a complex format' : `format ${format}`}, are not supported`,
      );
    const varies = (tag: 'BitsPerSample' | 'SampleFormat'): boolean =>
      new Set(Array.from(image.fileDirectory.getValue(tag) ?? [])).size > 1;
    if (varies('BitsPerSample') || varies('SampleFormat'))
      throw new Error('its bands have cells of different types, which is not supported');
    if ((this.width * this.height * this.stride * bits) / 8 > LARGEST_BLOCK_BYTES)
      throw new Error('it is compressed in pieces too large to read one at a time; save it tiled');
  }

  private checkLayout(): void {
    const { image, places, width } = this;
    const bands = image.getSamplesPerPixel();
    const height = image.getTileHeight();
    if (!(width > 0 && height > 0 && bands > 0 && bands <= MOST_BANDS))
      throw new Error(`it is damaged (its blocks have ${width} by ${height} cells in ${bands} bands)`);
    const needed = this.across * this.down * (this.isPlanar ? bands : 1);
    const listed = Math.min(places.offsets.length, places.lengths.length);
    if (listed < needed) throw new Error(`it is damaged (it lists ${listed} of its ${needed} blocks)`);
  }

  private get isOwn(): boolean {
    return ![JPEG, LERC].includes(this.compression) && !!ARRAYS[this.image.getSampleFormat()]?.[this.bits];
  }

  /** Reads a block. Returns undefined if the file leaves the block out. */
  async read(column: number, row: number, plane: number): Promise<Block | undefined> {
    const { image, stride, rowsPerStrip, across, down } = this;
    const index = (plane * down + Math.floor(row / rowsPerStrip)) * across + column;
    const offset = this.places.offsets[index];
    const length = this.places.lengths[index];
    if (length === 0) return undefined;
    const rowBytes = Math.ceil((this.width * stride * this.bits) / 8);
    if (!this.isOwn) {
      if (this.compression !== NONE)
        this.checkWhole(await this.file.read(offset, length), rowBytes * this.height);
      return { samples: await this.readByLibrary(column, row, plane), stride };
    }
    const skipped = (row % rowsPerStrip) * rowBytes;
    const packed = await this.file.read(
      offset + skipped,
      rowsPerStrip > 1 ? Math.max(0, Math.min(rowBytes, length - skipped)) : length,
    );
    const needed = rowBytes * Math.min(this.height, image.getHeight() - row * this.height);
    const bytes = this.expanded(packed, needed).subarray(0, needed);
    if (bytes.length < needed) throw new Error(`block ${index} has ${bytes.length} of its ${needed} bytes`);
    const isWhole = bytes.byteOffset === 0 && bytes.buffer.byteLength === needed && this.compression !== ZSTD;
    return {
      samples: this.samplesOf(
        isWhole ? new Uint8Array(bytes.buffer as ArrayBuffer) : new Uint8Array(bytes),
        rowBytes,
      ),
      stride,
    };
  }

  private expanded(packed: Buffer, needed: number): Uint8Array {
    if (this.compression === NONE) return packed;
    if (this.compression === LZW) return expandLzw(packed, needed);
    if (this.compression === PACKBITS) return expandPackBits(packed, needed);
    if (this.compression === ZSTD) return expandZstd(packed, LARGEST_BLOCK_BYTES);
    return expandZlib('zlib', packed, LARGEST_BLOCK_BYTES);
  }

  /**
   * Checks a block's size before geotiff.js decodes it. Its decoders have no limit, and hang on some damaged blocks.
   */
  private checkWhole(packed: Buffer, size: number): void {
    const { compression, width, height, stride } = this;
    if (compression === JPEG || compression === LERC) {
      const cells = compression === JPEG ? cellsInJpeg(packed) : cellsInLerc(packed, LARGEST_BLOCK_BYTES);
      if (cells > Math.max(width * height * stride, LARGEST_BLOCK_BYTES / 8))
        throw new Error(`a block has ${cells} cells in place of ${width * height * stride}`);
    } else if (this.expanded(packed, size + 1).length > size && [LZW, ZSTD].includes(compression))
      throw new Error(`a block has more than its ${size} bytes`);
  }

  private samplesOf(bytes: Uint8Array<ArrayBuffer>, rowBytes: number): Samples {
    const { image, stride, bits, predictor } = this;
    const size = bits / 8;
    if (predictor === FLOATING) unshuffle(addUp(bytes, rowBytes, stride), rowBytes, size);
    else if (!image.littleEndian && size > 1) Buffer.from(bytes.buffer)[`swap${bits as 16 | 32 | 64}`]();
    if (predictor === HORIZONTAL) addUp(new UNSIGNED[bits as 8](bytes.buffer), rowBytes / size, stride);
    const samples = new (ARRAYS[image.getSampleFormat()]?.[bits] ?? Uint8Array)(bytes.buffer);
    return samples instanceof BigInt64Array || samples instanceof BigUint64Array
      ? Float64Array.from(samples, Number)
      : samples;
  }

  private async readByLibrary(column: number, row: number, plane: number): Promise<Samples> {
    const { image, width, height } = this;
    const window = [column * width, row * height, (column + 1) * width, (row + 1) * height];
    if (image.fileDirectory.getValue('PhotometricInterpretation') === YCBCR)
      return image.readRGB({ window, interleave: true });
    return image.readRasters({
      window,
      samples: this.isPlanar ? [plane] : range(this.stride),
      interleave: true,
    });
  }
}

/** Undoes the differences along each row. The sums wrap round, as the differences did. */
function addUp<T extends Uint8Array>(samples: T, rowLength: number, stride: number): T {
  for (let start = 0; start < samples.length; start += rowLength)
    for (let at = start + stride; at < start + rowLength; at++) samples[at] += samples[at - stride];
  return samples;
}

/**
 * Restores floats whose bytes the predictor has regrouped. A stored row has the most significant byte of every float,
 * then the second byte of every float, and so on.
 */
function unshuffle(bytes: Uint8Array, rowBytes: number, size: number): void {
  const count = rowBytes / size;
  for (let start = 0; start < bytes.length; start += rowBytes) {
    const row = bytes.slice(start, start + rowBytes);
    for (let byte = 0; byte < size; byte++)
      for (let at = 0; at < count; at++) bytes[start + at * size + size - 1 - byte] = row[byte * count + at];
  }
}
