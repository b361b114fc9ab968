// Decides which tile changes a client of the event stream receives.
import type { BinRange, Bounds, Grid } from '../../core/pyramid/grid.js';
import { BLOCK_SIDE, type BlockId, blockOf, type TileAddress, tileId } from '../../core/pyramid/tile-id.js';
import type { TileChanged } from '../../model/topics/tile-events.js';
import type { LayerReader, LayerView } from '../../read/query/layer-reader.js';
import { boxOn } from '../../read/query/longitudes.js';
import { entryOf } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import type { Label, TileNews } from './event-stream.js';
import type { LayerSnapshot } from './layer-directory.js';

/**
 * A screen shows fewer blocks than this. A stream that covers more is following a whole level, and its blocks get no
 * priority.
 */
const MOST_WATCHED_BLOCKS = 16;

/** The part of a layer that a client is looking at. */
export interface Interest {
  zooms?: number[];
  bbox?: Bounds;
  time?: string;
  where?: string;
  smooth?: boolean;
}

export interface WatchedView {
  snapshot: LayerSnapshot;
  interest: Interest;
  label?: Label;
}

export interface ViewFilter {
  scope: string;
  blocks: BlockId[];
  newsIn: (events: TileChanged[]) => TileNews[];
  /** Why the client's `where` does not fit the layer any more. No event passes while this lasts. */
  refusal?: string;
}

/** Clients with the same view share its filter, and so the work on each batch of events. */
const filters = new WeakMap<LayerSnapshot, Map<string, ViewFilter>>();

/**
 * Gives a client's event filter, and lists the blocks to watch. `scope` changes whenever any tile in view may have
 * changed: with a new generation, or as slices enter and leave the requested time.
 */
export function viewFilter(snapshot: LayerSnapshot, interest: Interest): ViewFilter {
  const known = filters.get(snapshot) ?? new Map<string, ViewFilter>();
  filters.set(snapshot, known);
  return entryOf(known, JSON.stringify(interest), () => newFilter(snapshot, interest));
}

function newFilter(snapshot: LayerSnapshot, interest: Interest): ViewFilter {
  const { generation } = snapshot.readerFor({ smooth: interest.smooth });
  let reader: LayerReader;
  try {
    reader = snapshot.readerFor(interest);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return { scope: generation.id, blocks: [], newsIn: () => [], refusal: error.message };
  }
  // The requested time is ignored if the layer has no slices, as may happen with a new generation.
  return filterOf(reader, snapshot.viewOf(reader, reader.time && interest.time), interest);
}

function filterOf(reader: LayerReader, view: LayerView, { zooms, bbox }: Interest): ViewFilter {
  const { grid } = reader.shape;
  const { id, layer, definition } = reader.generation;
  const { levels } = definition;
  const drawn = zooms?.flatMap((zoom) => levels.findLast((level) => level <= zoom) ?? []) ?? levels;
  const rangesByLevel = new Map<number, BinRange[]>(
    drawn.map((z) => [z, grid.binsWithin(boxOn(definition, bbox) ?? grid.bounds, z)]),
  );
  // The stored tiles of a zone layer do not correspond to places on the map, so they all count as in view.
  const isInView = ({ z, x, y }: TileAddress): boolean =>
    !!definition.zones || (rangesByLevel.get(z)?.some((range) => grid.touches(range, x, y)) ?? false);
  // An event's extremes are those of all the records in a stored tile.
  const isWorkedOut = definition.derive !== undefined || reader.filteredBy !== undefined;
  const own = isWorkedOut && { layer, generation: id, min: null, max: null };
  const newsOf = (event: TileChanged): TileNews[] =>
    view
      .reachedBy(event)
      .filter(isInView)
      .map(({ z, x, y }) => ({ ...event, z, x, y, ...own }));
  const mayReach = (event: TileChanged): boolean => definition.derive !== undefined || isInView(event);
  let last: { events: TileChanged[]; news: TileNews[] } | undefined;
  return {
    scope: view.scope,
    blocks: definition.zones
      ? []
      : [...rangesByLevel].flatMap(([z, ranges]) => ranges.flatMap((range) => blocksUnder(range, z, grid))),
    newsIn(events) {
      if (last?.events !== events) last = { events, news: events.filter(mayReach).flatMap(newsOf) };
      return last.news;
    },
  };
}

/** Lists the blocks that a range of bins overlaps, or none if there are too many to watch. */
function blocksUnder({ left, top, right, bottom }: BinRange, z: number, grid: Grid): BlockId[] {
  const [west, east] = [left, right].map((column) => Math.floor(column / grid.width / BLOCK_SIDE));
  const [north, south] = [top, bottom].map((row) => Math.floor(row / grid.height / BLOCK_SIDE));
  const blocks: BlockId[] = [];
  if ((east - west + 1) * (south - north + 1) > MOST_WATCHED_BLOCKS) return blocks;
  for (let y = north; y <= south; y++)
    for (let x = west; x <= east; x++) blocks.push(blockOf(tileId(z, x * BLOCK_SIDE, y * BLOCK_SIDE)));
  return blocks;
}
