import { hash } from 'node:crypto';
import { findOutput, type Output } from '../../core/aggregate/aggregate.js';
import { quote, UsageError } from '../../support/errors.js';
import type { LayerReader } from '../query/layer-reader.js';
import type { Spreads } from '../query/spreads.js';
import { type Channel, channelsOf } from '../render/channels.js';
import { CATEGORICAL, PALETTES } from '../render/ramps.js';
import { type Style, styleOf, type StyleParameters } from '../render/style.js';
import { splittingDimension } from './tile-groups.js';

export interface StyleOptions extends StyleParameters {
  output?: string;
  /** The dimension whose leading value colours a picture, and whose values split the bins of other tiles. */
  groupBy?: string;
}

/** The output and the colours with which the tiles of one level are drawn. */
export interface ResolvedStyle {
  output: Output;
  style: Style;
  /** The outputs that a picture shows as red, green and blue, in place of `output`. */
  channels?: Channel[];
  /** The part of a picture's ETag that covers the output and the colours, scale included. */
  pictureTag: string;
  /**
   * The part of a data tile's ETag that covers the output. It is an index, since a header cannot hold every name that a
   * user may choose.
   */
  dataTag: string;
}

export function resolveStyle(
  reader: LayerReader,
  spreads: Spreads | undefined,
  options: StyleOptions,
): ResolvedStyle {
  const { aggregate } = reader.shape;
  const output = findOutput(aggregate, options.output);
  const dimension = splittingDimension(reader, options.groupBy);
  const split = dimension === undefined ? '' : `-by${dimension}`;
  if (options.rgb !== undefined) return resolveChannels(reader, spreads, options, options.rgb);
  const colormap = split ? colormapOfCodes(options) : (options.colormap ?? (output.labels && CATEGORICAL));
  const style = styleOf({ ...options, colormap }, output.name, spreads?.[output.name]);
  return {
    output,
    style,
    pictureTag:
      hash('sha256', output.name + style.key + (output.isBlankAtZero ? 'blank' : '')).slice(0, 16) + split,
    dataTag: String(aggregate.outputs.indexOf(output)) + split,
  };
}

function resolveChannels(
  reader: LayerReader,
  spreads: Spreads | undefined,
  options: StyleOptions,
  rgb: string,
): ResolvedStyle {
  const { layer, definition } = reader.generation;
  if (definition.zones) throw new UsageError(`${layer} has zones, and rgb is for a grid`);
  if (options.groupBy !== undefined)
    throw new UsageError('rgb and by both choose the colours; give one of them');
  const isImported = definition.value.aggregate === 'imported';
  const channels = channelsOf(rgb, options, { aggregate: reader.shape.aggregate, isImported }, spreads);
  const plain = resolveStyle(reader, undefined, { output: options.output, nodata: options.nodata });
  const key = JSON.stringify([rgb, channels.map(({ scale }) => scale), plain.style.nodata]);
  return { ...plain, channels, pictureTag: hash('sha256', key).slice(0, 16) };
}

/** Codes have no order that a ramp could show. */
function colormapOfCodes({ colormap = CATEGORICAL }: StyleParameters): string {
  if (PALETTES.has(colormap.toLowerCase()) || colormap.includes(':')) return colormap;
  throw new UsageError(
    `colormap is ${quote(colormap)}; with by, expected ${CATEGORICAL}, or classes of codes such as 1:0000ffff;2:ff0000ff`,
  );
}

/** Tells whether the colours depend on the values of the level. */
export function needsSpread({ rescale, scale, groupBy }: StyleOptions): boolean {
  if (groupBy !== undefined) return false;
  return rescale === undefined || (scale === 'quantile' && rescale.split(',').length <= 2);
}
