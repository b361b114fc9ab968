import { deepestLevel, type Definition } from '../../model/layer/definition.js';
import { formatLevels } from '../../model/layer/levels.js';
import type { StyleOptions } from '../../read/encode/resolved-style.js';
import { SCALES } from '../../read/render/scale.js';
import { BOUNDARIES, type StyleParameters } from '../../read/render/style.js';
import { UsageError } from '../../support/errors.js';
import { HttpError } from './context.js';
import type { LayerSnapshot } from './layer-directory.js';
import { NAME_PARAMETER, textParameter } from './parameters.js';
import { OUTPUT_PARAMETER, SMOOTH_PARAMETER, VIEW_QUERY, type ViewQuery } from './requested-view.js';

/** The deepest zoom that can be requested. It lies beyond any layer's deepest level. */
export const MAX_ZOOM = 30;
/** The `maxzoom` of a zone layer. At this zoom the tiles are already finer than the zones' polygons. */
const DEEPEST_ZONE_ZOOM = 16;

export interface TileQuery extends StyleParameters, ViewQuery {
  scheme?: 'xyz' | 'tms';
  by?: string;
  rev?: string;
}

const COORDINATE = { type: 'integer', minimum: 0 };

export const TILE_PARAMS = {
  ...NAME_PARAMETER,
  z: { ...COORDINATE, maximum: MAX_ZOOM },
  x: COORDINATE,
  y: COORDINATE,
};

export const TILE_QUERY = {
  ...OUTPUT_PARAMETER,
  colormap: textParameter(
    'A ramp by name, with _r to reverse it; stops as rrggbbaa[@position],...; or classes as value:rrggbbaa;...',
  ),
  scale: { ...textParameter('The default is log for counts and sums, and linear otherwise'), enum: SCALES },
  rescale: textParameter(
    "MIN,MAX in place of the level's extremes, or more values at equal steps along the ramp",
  ),
  boundary: {
    ...textParameter("How a value must compare with a class's break; lte by default"),
    enum: BOUNDARIES,
  },
  rgb: textParameter('Three outputs to draw as red, green and blue, such as b1,b2,b3'),
  nodata: textParameter('The colour of empty bins'),
  fallback: textParameter('The colour of values that are in no class'),
  scheme: { ...textParameter('With tms, tile rows count from the bottom'), enum: ['xyz', 'tms'] },
  ...VIEW_QUERY,
  ...SMOOTH_PARAMETER,
  by: textParameter(
    'A dimension whose leading value colours a picture, and which splits the bins of json and mvt',
  ),
  version: {
    type: 'integer',
    minimum: 0,
    description: 'A version that the client has heard of, so that no older one is served from a cache',
  },
};

export const REVISION_PARAMETER = {
  rev: textParameter("The tile's ETag. While it is the current one, any cache may keep the answer for good"),
};

export function styleOptionsOf(query: TileQuery): StyleOptions {
  if (query.smooth && query.by !== undefined)
    throw new UsageError(
      'by is given with smooth, but a density has no records to split; pick one value with where',
    );
  return { ...query, groupBy: query.by };
}

/** Finds the level that a zoom is drawn from: the same level, or else the nearest coarser one. */
export function levelFor({ layer, reader }: LayerSnapshot, z: number): number {
  const { levels, zones } = reader.generation.definition;
  const level = zones ? levels[0] : levels.findLast((candidate) => candidate <= z);
  if (level === undefined)
    throw new HttpError(
      404,
      `${layer.name} has the levels ${formatLevels(levels)}, and nothing to draw level ${z} from`,
    );
  return level;
}

/** Gives the first and the last zoom that a client should ask for. */
export function zoomsOf(definition: Definition): [minzoom: number, maxzoom: number] {
  return definition.zones ? [0, DEEPEST_ZONE_ZOOM] : [definition.levels[0], deepestLevel(definition)];
}
