import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import type { Output } from '../../core/aggregate/aggregate.js';
import type { TileId } from '../../core/pyramid/tile-id.js';
import { sum } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import {
  holdsRecords,
  type LayerReader,
  type ReadTile,
  type TileCell,
  type TileLoader,
  versionOf,
} from './layer-reader.js';
import { Total } from './total.js';

const CONCURRENT_STEPS = 16;
const MOST_READS = 100_000;
const REMEMBERED_TOTALS = 50_000;

export interface TimelineStep {
  from: string;
  to: string;
  /** The aggregate of the step's records, or the mean of its imported or derived bins. It is null for an empty step. */
  total: number | null;
  /** The number of the step's records. It is absent for an empty step, and where the aggregate does not count them. */
  count?: number;
}

export interface TimelineOptions {
  output: Output;
  time?: string;
  every?: string;
  /** The one bin or zone to follow, in place of the whole layer. */
  only?: TileCell;
}

type Figures = Pick<TimelineStep, 'total' | 'count'>;

/** Caches totals by tile version, since a live timeline is requested repeatedly while only its end changes. */
const totals = new LRUCache<string, Figures>({ max: REMEMBERED_TOTALS });

function totalOf(tiles: ReadTile[], { output, only }: TimelineOptions): Figures {
  const total = new Total();
  for (const tile of tiles) {
    const bins = tile.mergeable();
    for (let bin = 0; bin < bins.length; bin++)
      if (!only || bins.cells[bin] === only.cell) total.add(bins, bin);
  }
  return { total: total.finish(output), count: total.records };
}

function meanOf(tiles: ReadTile[], { output, only }: TimelineOptions): Figures {
  let total = 0;
  let count = 0;
  for (const tile of tiles) {
    const { length, cells, states, stateSize } = tile.bins();
    for (let bin = 0; bin < length; bin++) {
      const value = !only || cells[bin] === only.cell ? output.finish(states, bin * stateSize) : NaN;
      if (Number.isNaN(value)) continue;
      total += value;
      count++;
    }
  }
  return { total: count === 0 ? null : total / count };
}

async function coarsestTiles(reader: LayerReader, time: string | undefined): Promise<TileId[]> {
  const [z] = reader.generation.definition.levels;
  const whole = reader.at(time);
  return z === 0 ? [0] : [...(await whole.weights(await whole.blocks(z))).keys()];
}

/** Reads totals over time from the coarsest level. */
export async function readTimeline(
  reader: LayerReader,
  options: TimelineOptions,
  loader?: TileLoader,
): Promise<TimelineStep[]> {
  const { output, time, every = 'auto', only } = options;
  const { id, layer } = reader.generation;
  const layerTime = reader.time;
  if (!layerTime) throw new UsageError(`${layer} is not sliced by time, so it has no timeline`);
  const steps = layerTime
    .stepsOf(time, every)
    .map((step) => ({ step, view: reader.at(layerTime.textOf(step)) }));
  const tiles = only ? [only.tile] : await coarsestTiles(reader, time);
  const reads = tiles.length * sum(steps.map(({ view }) => view.cost));
  if (reads > MOST_READS)
    throw new UsageError(
      `that timeline takes ${reads} tiles, and the limit is ${MOST_READS}; take longer steps, or give the layer a coarser first level`,
    );
  return pLimit(CONCURRENT_STEPS).map(steps, async ({ step, view }) => {
    const found = await view.tiles(tiles, { loader });
    const key = `${id}${view.tag}/${versionOf(found)}/${output.name}/${only ? `${only.tile}.${only.cell}` : ''}`;
    const known = totals.get(key) ?? (holdsRecords(reader) ? totalOf : meanOf)(found, options);
    totals.set(key, known);
    return { ...layerTime.slicing.intervalOf(step), ...known };
  });
}
