import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import type { Output } from '../aggregate/aggregate.js';
import { tilesOfBlock } from '../export/stored-blocks.js';
import type { TileId } from '../pyramid/tile-id.js';
import { sum } from '../support/arrays.js';
import { UsageError } from '../support/errors.js';
import { type LayerReader, type Slices, type TileLoader, versionOfParts } from './layer-reader.js';
import { Total } from './total.js';

const CONCURRENT_STEPS = 16;
const MOST_READS = 100_000;
const REMEMBERED_TOTALS = 50_000;

export interface TimelineStep {
  from: string;
  to: string;
  /** The aggregate of all its records, or null if it has none. */
  total: number | null;
}

/** By the versions that went into them, since a live timeline is asked for again and again while only its end changes. */
const totals = new LRUCache<string, Pick<TimelineStep, 'total'>>({ max: REMEMBERED_TOTALS });

/** The tiles of a level that any of some slices has. */
async function existingTiles(reader: LayerReader, z: number, slices: Slices): Promise<TileId[]> {
  if (z === 0) return [0];
  const { store, generation } = reader;
  const blocks = await reader.blocks(z, slices);
  if (z === 1) return blocks.flatMap(tilesOfBlock);
  const headers = await Promise.all(
    blocks.flatMap((block) => slices.map((slice) => store.readHeaders(generation.id, block, slice))),
  );
  return [...new Set(headers.flat().map(({ tile }) => tile))];
}

/** Totals over time, from the coarsest level. */
export async function readTimeline(
  reader: LayerReader,
  { output, time, every = 'auto' }: { output: Output; time?: string; every?: string },
  source?: TileLoader,
): Promise<TimelineStep[]> {
  const { id, layer, definition } = reader.generation;
  const layerTime = reader.time;
  if (!layerTime) throw new UsageError(`${layer} is not sliced by time, so it has no timeline`);
  const steps = layerTime.stepsOf(time, every).map((step) => ({ step, slices: layerTime.idsIn(step) }));
  const tiles = await existingTiles(reader, definition.levels[0], reader.slicesAt(time));
  const reads = tiles.length * sum(steps.map(({ slices }) => slices.length));
  if (reads > MOST_READS)
    throw new UsageError(
      `that timeline takes ${reads} tiles, and the limit is ${MOST_READS}; take longer steps, or give the layer a coarser first level`,
    );
  return pLimit(CONCURRENT_STEPS).map(steps, async ({ step, slices }) => {
    const found = await reader.tiles(tiles, slices, source);
    const version = versionOfParts(found.flatMap(({ parts }) => parts));
    const key = `${id}/${step.first}/${step.end}/${version}/${output.name}`;
    let known = totals.get(key);
    if (!known) {
      const total = new Total();
      for (const { parts } of found) {
        const { bins } = reader.mergeable(parts);
        for (let bin = 0; bin < bins.length; bin++) total.add(bins, bin);
      }
      totals.set(key, (known = { total: total.finish(output) }));
    }
    return { ...layerTime.slicing.intervalOf(step), ...known };
  });
}
