import { hash } from 'node:crypto';
import { findOutput, type Output } from '../../core/aggregate/aggregate.js';
import type { LayerReader } from '../query/layer-reader.js';
import type { Spreads } from '../query/spreads.js';
import { CATEGORICAL } from '../render/ramps.js';
import { type Style, styleOf, type StyleParameters } from '../render/style.js';

export interface StyleOptions extends StyleParameters {
  output?: string;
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
  { shape: { aggregate } }: LayerReader,
  spreads: Spreads | undefined,
  options: StyleOptions,
): ResolvedStyle {
  const output = findOutput(aggregate, options.output);
  const colormap = options.colormap ?? (output.labels && CATEGORICAL);
  const style = styleOf({ ...options, colormap }, output.name, spreads?.[output.name]);
  return {
    output,
    style,
    pictureTag: hash('sha256', output.name + style.key + (output.isBlankAtZero ? 'blank' : '')).slice(0, 16),
    dataTag: String(aggregate.outputs.indexOf(output)),
  };
}

/** Tells whether the colours depend on the values of the level. */
export function needsSpread({ rescale, scale }: StyleParameters): boolean {
  return rescale === undefined || (scale === 'quantile' && rescale.split(',').length <= 2);
}
