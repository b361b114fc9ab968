import { createHash } from 'node:crypto';
import type { Output } from '../aggregate/aggregate.js';
import { findOutput } from '../export/tile-json.js';
import { formatLevels } from '../layer/levels.js';
import { CATEGORICAL } from '../render/ramps.js';
import { SCALES } from '../render/scale.js';
import { BOUNDARIES, type Style, styleOf, type StyleParameters } from '../render/style.js';
import { HttpError } from './context.js';
import type { LayerSnapshot, Spreads } from './layer-directory.js';
import { VIEW_QUERY, type ViewQuery } from './layer-view.js';

/** Tiles can be asked for this far down, past any layer's deepest level. */
export const MAX_ZOOM = 30;

export interface TileQuery extends StyleParameters, ViewQuery {
  output?: string;
  scheme?: 'xyz' | 'tms';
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
  ...VIEW_QUERY,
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

export function lookOf(snapshot: LayerSnapshot, spreads: Spreads | undefined, query: TileQuery): Look {
  const output = findOutput(snapshot.shape.aggregate, query.output);
  const style = styleOf(
    { colormap: output.labels && CATEGORICAL, ...query },
    output.name,
    spreads?.[output.name],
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

/** The level that a zoom is drawn from: its own, or else the nearest above it. */
export function levelFor({ layer }: LayerSnapshot, z: number): number {
  const { levels, zones } = layer.generation.definition;
  const level = zones ? levels[0] : levels.findLast((candidate) => candidate <= z);
  if (level === undefined)
    throw new HttpError(
      404,
      `${layer.name} has the levels ${formatLevels(levels)}, and nothing to draw level ${z} from`,
    );
  return level;
}
