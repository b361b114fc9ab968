// A build learns only at its end how much time its files span. It then rolls its slices up as far as that span can use.
import { Bins, spanOf } from '../../core/aggregate/bins.js';
import { tilesOfBlock } from '../../core/pyramid/tile-id.js';
import type { BinnedTile } from '../../core/tile/roll-up.js';
import { decodeTile } from '../../core/tile/tile-codec.js';
import { rangeOf, type SliceId, sliceId } from '../../core/time/slice-id.js';
import { tiersSpanning } from '../../core/time/time-settings.js';
import { emptyTally } from '../../formats/records/tally.js';
import type { Generation } from '../../model/catalog/generation.js';
import { type Layout, layoutOf, tiersByLevel } from '../../model/layer/layout.js';
import { tilingShapeOf } from '../../model/layer/shape.js';
import { byBlock, type StoredTile, type TileStore } from '../../model/ports/store.js';
import { encodeBundles } from '../../model/topics/partials.js';
import { splitByWeight } from '../../support/arrays.js';
import { DirectMerger } from '../../write/merger/direct-merger.js';

const SLICES_PER_READ = 8;

/** Adds roll-ups to a generation that has only single slices, and returns its new layout. */
export async function addRollUps(
  store: TileStore,
  generation: Generation,
  slices: readonly SliceId[],
  cacheBytes: number | undefined,
): Promise<Layout> {
  const { id, definition } = generation;
  const span = rangeOf(slices[slices.length - 1]).end - rangeOf(slices[0]).first;
  const tiers = tiersByLevel(definition, Math.min(definition.time?.tiers ?? 1, tiersSpanning(span)));
  const layout = { ...layoutOf(generation), tiers };
  const { grid, aggregate } = tilingShapeOf(definition);
  const bins = new Bins(aggregate);
  const merger = new DirectMerger(store, generation, { cacheBytes });
  let windows = 0;

  /** Yields each tile of a slice as a partial of the roll-ups that hold that slice. */
  function* partialsOf(tiles: StoredTile[], z: number): Generator<BinnedTile[]> {
    for (const { tile, slice = 0, data } of tiles) {
      decodeTile(tile, data, grid.cells, bins);
      for (const tier of tiers[z].slice(1))
        yield [{ tile, slice: sliceId(rangeOf(slice).first, tier), span: spanOf(bins) }];
    }
  }

  for (const z of definition.levels.filter((level) => tiers[level].length > 1)) {
    for (const some of splitByWeight(slices, () => 1, SLICES_PER_READ)) {
      for (const block of await store.listBlocks(id, z, some)) {
        for (const { tiles } of byBlock(await store.readTiles(id, tilesOfBlock(block), some))) {
          const window = { source: 0, from: windows, to: ++windows };
          const routing = { layout, cellCount: grid.cells, partitions: 1 };
          await merger.add((await encodeBundles(window, emptyTally(), partialsOf(tiles, z), routing))[0]);
        }
      }
    }
  }
  await merger.flush();
  return layout;
}
