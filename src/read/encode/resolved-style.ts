import { hash } from 'node:crypto';
import { findOutput, type Output } from '../../core/aggregate/aggregate.js';
import { quote, UsageError } from '../../support/errors.js';
import type { LayerReader } from '../query/layer-reader.js';
import type { Spreads } from '../query/spreads.js';
import { CATEGORICAL } from '../render/ramps.js';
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

/** Codes have no order that a ramp could show. */
function colormapOfCodes({ colormap = CATEGORICAL }: StyleParameters): string {
  if (colormap === CATEGORICAL || colormap.includes(':')) return colormap;
  throw new UsageError(
    `colormap is ${quote(colormap)}; with by, expected ${CATEGORICAL}, or classes of codes such as 1:0000ffff;2:ff0000ff`,
  );
}

/** Tells whether the colours depend on the values of the level. */
export function needsSpread({ rescale, scale, groupBy }: StyleOptions): boolean {
  if (groupBy !== undefined) return false;
  return rescale === undefined || (scale === 'quantile' && rescale.split(',').length <= 2);
}
