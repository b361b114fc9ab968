import { createHash } from 'node:crypto';
import type { Output } from '../aggregate/aggregate.js';
import { findOutput } from '../export/tile-json.js';
import { CATEGORICAL } from '../render/ramps.js';
import { SCALES } from '../render/scale.js';
import { BOUNDARIES, type Style, styleOf, type StyleParameters } from '../render/style.js';
import { UsageError } from '../support/errors.js';
import type { LayerSnapshot } from './layer-directory.js';

/** Tiles can be asked for this far down, past any layer's deepest level. */
export const MAX_ZOOM = 30;

export interface TileQuery extends StyleParameters {
  output?: string;
  scheme?: 'xyz' | 'tms';
  time?: string;
  version?: number;
}

const text = (description: string): object => ({ type: 'string', description });

export const TILE_QUERY = {
  output: text("Which of the aggregate's outputs to show"),
  colormap: text(
    'A ramp by name, with _r to reverse it; stops as rrggbbaa[@position],...; or classes as value:rrggbbaa;...',
  ),
  scale: { ...text('The default is log for counts and sums, and linear otherwise'), enum: SCALES },
  rescale: text("MIN,MAX in place of the level's extremes, or more values at equal steps along the ramp"),
  boundary: { ...text("How a value must compare with a class's break; lte by default"), enum: BOUNDARIES },
  nodata: text('The colour of empty bins'),
  fallback: text('The colour of values that are in no class'),
  scheme: { ...text('With tms, tile rows count from the bottom'), enum: ['xyz', 'tms'] },
  version: {
    type: 'integer',
    minimum: 0,
    description: 'A version that the client has heard of, so that no older one is served from a cache',
  },
};

/** How the tiles of one level look under one query. */
export interface Look {
  output: Output;
  style: Style;
  /** The part of a picture's ETag that covers the output and the colours, scale included. */
  pictureTag: string;
  /** The same for other formats. An output's name is users' text, which a header cannot hold as it is. */
  dataTag: string;
}

export function lookOf(snapshot: LayerSnapshot, level: number, query: TileQuery): Look {
  if (query.time !== undefined)
    throw new UsageError(`time is given, but ${snapshot.layer.name} is not sliced by time`);
  const output = findOutput(snapshot.shape.aggregate, query.output);
  const style = styleOf(
    { colormap: output.labels && CATEGORICAL, ...query },
    output.name,
    snapshot.spreads(level)?.[output.name],
  );
  return {
    output,
    style,
    pictureTag: createHash('sha256')
      .update(output.name + style.key)
      .digest('hex')
      .slice(0, 16),
    dataTag: String(snapshot.shape.aggregate.outputs.indexOf(output)),
  };
}
