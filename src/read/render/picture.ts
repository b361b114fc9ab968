import sharp from 'sharp';
import type { Raster } from '../../core/raster/raster.js';
import { encodePng } from './png.js';
import type { Style } from './style.js';

const SMALLEST_SIDE = 256;
const PNG_WIDTH_AT = 16;

export type PictureFormat = 'png' | 'webp' | 'jpg';

/** Renders a square picture in which every bin covers whole pixels of one colour. */
export function renderPicture(raster: Raster, style: Style, format: PictureFormat): Promise<Buffer> {
  return renderPixels(paint(raster, style), raster, format);
}

/** Renders one colour for each cell of a raster, each as four bytes in one number. */
export function renderPixels(colours: Uint32Array, raster: Raster, format: PictureFormat): Promise<Buffer> {
  const longest = Math.max(raster.width, raster.height);
  const side = longest * Math.ceil(SMALLEST_SIDE / longest);
  const pixels = enlarge(colours, raster, side);
  return encodePicture(new Uint8Array(pixels.buffer), side, format);
}

/** The caller may reuse the pixels as soon as this has returned its promise. */
export function encodePicture(rgba: Uint8Array, side: number, format: PictureFormat): Promise<Buffer> {
  if (format === 'png') return encodePng(rgba, side);
  const picture = sharp(rgba.slice(), { raw: { width: side, height: side, channels: 4 } });
  if (format === 'webp') return picture.webp({ lossless: true, effort: 1 }).toBuffer();
  return picture.flatten({ background: '#000' }).jpeg({ quality: 90, chromaSubsampling: '4:4:4' }).toBuffer();
}

/** Gives a square PNG at another size. It blends pixels, since picking some would drop lone bins. */
export async function resizedPng(png: Buffer, side: number): Promise<Buffer> {
  if (png.readUInt32BE(PNG_WIDTH_AT) === side) return png;
  return encodePng(
    await sharp(png).resize(side, side, { kernel: 'linear' }).ensureAlpha().raw().toBuffer(),
    side,
  );
}

/** Painting reuses its memory, since a busy server would otherwise spend much of its time collecting it. */
let canvas = new Uint32Array();
const coloursOfStyles = new WeakMap<Style, Uint32Array>();

function paint({ values }: Raster, style: Style): Uint32Array {
  const { palette, indexOf, nodata } = style;
  // Each colour's four bytes are moved as one number.
  const colours =
    coloursOfStyles.get(style) ?? new Uint32Array(Uint8Array.from([nodata, ...palette].flat()).buffer);
  coloursOfStyles.set(style, colours);
  if (canvas.length !== values.length) canvas = new Uint32Array(values.length);
  const pixels = canvas.fill(colours[0]);
  for (let at = 0; at < values.length; at++) {
    if (!Number.isNaN(values[at])) pixels[at] = colours[1 + indexOf(values[at])];
  }
  return pixels;
}

function enlarge(pixels: Uint32Array, { width, height }: Raster, side: number): Uint32Array {
  if (width === side && height === side) return pixels;
  const enlarged = new Uint32Array(side * side);
  for (let y = 0; y < side; y++) {
    const row = Math.floor(((y + 0.5) * height) / side) * width;
    for (let x = 0; x < side; x++)
      enlarged[y * side + x] = pixels[row + Math.floor(((x + 0.5) * width) / side)];
  }
  return enlarged;
}
