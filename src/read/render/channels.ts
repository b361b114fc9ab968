// Draws three outputs as the red, green and blue of one picture.
import { type Aggregate, findOutput, type Output } from '../../core/aggregate/aggregate.js';
import type { Raster } from '../../core/raster/raster.js';
import { numberIn } from '../../formats/fields/number-text.js';
import { quote, UsageError } from '../../support/errors.js';
import type { Colour } from './colour.js';
import { type PictureFormat, renderPixels } from './picture.js';
import { BRIGHTEST, positionOn, rangeOfChannels, type Scale, type Spread } from './scale.js';
import type { StyleParameters } from './style.js';

const CHANNELS = 3;

export interface Channel {
  output: Output;
  scale: Scale;
}

function rangesIn(rescale: string): number[][] {
  const ends = rescale.split(',').map(numberIn);
  const ranges = [0, 2, 4].map((at) => (ends.length === 2 ? ends : ends.slice(at, at + 2)));
  if ([2, 2 * CHANNELS].includes(ends.length) && ranges.every(([min, max]) => min <= max)) return ranges;
  throw new UsageError(
    `rescale is ${quote(rescale)}; with rgb, expected MIN,MAX, or that for each of the three in turn`,
  );
}

export function channelsOf(
  rgb: string,
  { scale: name = 'linear', rescale, colormap }: StyleParameters,
  { aggregate, isImported }: { aggregate: Aggregate; isImported: boolean },
  spreads: Partial<Record<string, Spread>> | undefined,
): Channel[] {
  const names = rgb.split(',');
  if (names.length !== CHANNELS)
    throw new UsageError(`rgb is ${quote(rgb)}; expected three outputs, such as b1,b2,b3`);
  if (colormap !== undefined || name === 'quantile')
    throw new UsageError('rgb takes no colormap, and no quantile scale');
  const outputs = names.map((output) => findOutput(aggregate, output));
  const ranges = rescale === undefined ? undefined : rangesIn(rescale);
  const fitted = rangeOfChannels(
    names.map((output) => spreads?.[output]),
    isImported,
  );
  return outputs.map((output, at) => ({ output, scale: { name, breaks: ranges?.[at] ?? fitted } }));
}

/** A cell is no-data only if all three are, since a file whose no-data is 0 has pure colours too. */
export function renderChannels(
  rasters: Raster[],
  channels: Channel[],
  nodata: Colour,
  format: PictureFormat,
): Promise<Buffer> {
  const pixels = new Uint32Array(rasters[0].values.length);
  const bytes = new Uint8Array(pixels.buffer);
  for (const [channel, { values }] of rasters.entries()) {
    const positionOf = positionOn(channels[channel].scale);
    for (let at = 0; at < values.length; at++) {
      if (Number.isNaN(values[at])) continue;
      bytes[4 * at + channel] = Math.round(BRIGHTEST * positionOf(values[at]));
      bytes[4 * at + CHANNELS] = BRIGHTEST;
    }
  }
  const [blank] = new Uint32Array(Uint8Array.from(nodata).buffer);
  return renderPixels(
    pixels.map((pixel) => pixel || blank),
    rasters[0],
    format,
  );
}
