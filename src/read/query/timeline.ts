import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import type { Output } from '../../core/aggregate/aggregate.js';
import { sum } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import { holdsRecords, type LayerReader, type ReadTile, type TileLoader, versionOf } from './layer-reader.js';
import { Total } from './total.js';

const CONCURRENT_STEPS = 16;
const MOST_READS = 100_000;
const REMEMBERED_TOTALS = 50_000;

export interface TimelineStep {
  from: string;
  to: string;
  /** The aggregate of the step's records, or the mean of its imported or derived bins. It is null for an empty step. */
  total: number | null;
}

/** Caches totals by tile version, since a live timeline is requested repeatedly while only its end changes. */
const totals = new LRUCache<string, Pick<TimelineStep, 'total'>>({ max: REMEMBERED_TOTALS });

function totalOf(tiles: ReadTile[], output: Output): number | null {
  const total = new Total();
  for (const tile of tiles) {
    const bins = tile.mergeable();
    for (let bin = 0; bin < bins.length; bin++) total.add(bins, bin);
  }
  return total.finish(output);
}

function meanOf(tiles: ReadTile[], output: Output): number | null {
  const parts = tiles.map((tile) => tile.raster(output).values.filter((value) => !Number.isNaN(value)));
  const count = sum(parts.map(({ length }) => length));
  return count === 0 ? null : sum(parts.map(sum)) / count;
}

/** Reads totals over time from the coarsest level. */
export async function readTimeline(
  reader: LayerReader,
  { output, time, every = 'auto' }: { output: Output; time?: string; every?: string },
  loader?: TileLoader,
): Promise<TimelineStep[]> {
  const { id, layer, definition } = reader.generation;
  const layerTime = reader.time;
  if (!layerTime) throw new UsageError(`${layer} is not sliced by time, so it has no timeline`);
  const steps = layerTime
    .stepsOf(time, every)
    .map((step) => ({ step, view: reader.at(layerTime.textOf(step)) }));
  const [z] = definition.levels;
  const whole = reader.at(time);
  const tiles = z === 0 ? [0] : [...(await whole.weights(await whole.blocks(z))).keys()];
  const reads = tiles.length * sum(steps.map(({ view }) => view.cost));
  if (reads > MOST_READS)
    throw new UsageError(
      `that timeline takes ${reads} tiles, and the limit is ${MOST_READS}; take longer steps, or give the layer a coarser first level`,
    );
  return pLimit(CONCURRENT_STEPS).map(steps, async ({ step, view }) => {
    const found = await view.tiles(tiles, { loader });
    const key = `${id}${view.tag}/${versionOf(found)}/${output.name}`;
    const known = totals.get(key) ?? { total: (holdsRecords(reader) ? totalOf : meanOf)(found, output) };
    totals.set(key, known);
    return { ...layerTime.slicing.intervalOf(step), ...known };
  });
}
