// Reads from the query of an event stream which layers its client looks at, and at which parts of them.
import { BBOX_EXPECTED, parseBbox } from '../../model/layer/bbox.js';
import { LEVELS_EXPECTED, parseLevels } from '../../model/layer/levels.js';
import { quote, UsageError } from '../../support/errors.js';
import type { LayerDirectory, LayerSnapshot } from './layer-directory.js';
import { parsed, textParameter } from './parameters.js';
import { SMOOTH_PARAMETER, TIME_PARAMETER, WHERE_PARAMETER } from './requested-view.js';
import { MAX_ZOOM } from './tile-query.js';
import type { Interest, WatchedView } from './view-filter.js';

const MOST_LAYERS = 64;
const BOOLEANS = new Map([true, false].map((value) => [String(value), value]));

export const INTEREST_QUERY = {
  zoom: textParameter('Only the tiles that these zooms are drawn from, such as 5 or 4-6'),
  bbox: textParameter('Only the tiles that overlap W,S,E,N'),
  ...TIME_PARAMETER,
  ...WHERE_PARAMETER,
  ...SMOOTH_PARAMETER,
};

export interface InterestQuery {
  zoom?: string;
  bbox?: string;
  time?: string;
  where?: string;
  smooth?: boolean;
}

/** Throws if the query is invalid, or does not fit the layer. */
export function interestIn(
  snapshot: LayerSnapshot,
  { zoom, bbox, time, where, smooth }: InterestQuery,
): Interest {
  const interest = {
    zooms: parsed('zoom', zoom, (text) => parseLevels(text, MAX_ZOOM), LEVELS_EXPECTED),
    bbox: parsed('bbox', bbox, parseBbox, BBOX_EXPECTED),
    time,
    where,
    smooth,
  };
  snapshot.readerFor(interest).at(time);
  return interest;
}

/** Gives the views of a stream of several layers. */
export async function viewsOf(
  layers: LayerDirectory,
  query: InterestQuery & { layers?: string },
): Promise<WatchedView[]> {
  const names = query.layers?.split(',') ?? [];
  if (names.length === 0 || names.length > MOST_LAYERS || names.includes(''))
    throw new UsageError(`layers must name 1 to ${MOST_LAYERS} layers, as in layers=a,b`);
  const own = ownQueries(query, names.length);
  const snapshots = await Promise.all(names.map(async (name) => layers.find(name)));
  const times = sharedAmong(snapshots, { time: query.time });
  const filters = sharedAmong(snapshots, { where: query.where });
  const { zoom, bbox, smooth } = query;
  return snapshots.map((snapshot, index) => ({
    snapshot,
    interest: interestIn(snapshot, { zoom, bbox, smooth, ...times[index], ...filters[index], ...own[index] }),
    label: { layer: names[index], index },
  }));
}

/** Gives a parameter to each layer that it fits, and nothing to the others. Throws if it fits none. */
function sharedAmong(snapshots: LayerSnapshot[], parameter: InterestQuery): InterestQuery[] {
  const refusals: UsageError[] = [];
  const shares = snapshots.map((snapshot) => {
    try {
      interestIn(snapshot, parameter);
      return parameter;
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      refusals.push(error);
      return {};
    }
  });
  if (refusals.length === snapshots.length) throw refusals[0];
  return shares;
}

/** Gathers the parameters such as `where.1`, by the index of their layer. Throws for any that the route does not know. */
function ownQueries(query: object, count: number): InterestQuery[] {
  const own = Array.from({ length: count }, (): Record<string, string | boolean | undefined> => ({}));
  for (const [key, value] of Object.entries(query)) {
    if (['layers', 'since', 'token'].includes(key) || Object.hasOwn(INTEREST_QUERY, key)) continue;
    const [, name = '', index = ''] = /^(\w+)\.(\d+)$/.exec(key) ?? [];
    if (!Object.hasOwn(INTEREST_QUERY, name) || Number(index) >= count)
      throw new UsageError(
        `${quote(key)} is no parameter; expected ${Object.keys(INTEREST_QUERY).join(', ')}, alone or with the index of a layer from 0 to ${count - 1}, as in where.0`,
      );
    if (typeof value !== 'string') throw new UsageError(`${key} is given twice`);
    own[Number(index)][name] =
      name === 'smooth' ? parsed(key, value, (text) => BOOLEANS.get(text), 'true or false') : value;
  }
  return own;
}
