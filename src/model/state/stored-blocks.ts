import pLimit from 'p-limit';
import { type BlockId, tilesOfBlock } from '../../core/pyramid/tile-id.js';
import { hasExpired, type SliceId } from '../../core/time/slice-id.js';
import { TiletideError } from '../../support/errors.js';
import { settleAll } from '../../support/retry.js';
import { type Generation, generationDocument } from '../catalog/generation.js';
import { layoutOf, slicesByBucket } from '../layer/layout.js';
import type { Store, StoredTile, TileStore } from '../ports/store.js';
import { readMetadata } from './metadata.js';

const CONCURRENT_BLOCKS = 8;

export interface SlicedBlock {
  block: BlockId;
  slice?: SliceId;
}

/** Lists a generation's blocks in every slice, except the slices before the horizon. */
export async function allBlocks(
  store: TileStore,
  generation: Generation,
  horizon?: number,
): Promise<SlicedBlock[]> {
  const { id, definition } = generation;
  const blocksIn = async (slices?: SliceId[]): Promise<BlockId[]> =>
    (await Promise.all(definition.levels.map((z) => store.listBlocks(id, z, slices)))).flat();
  if (!definition.time) return (await blocksIn()).map((block) => ({ block }));

  const layout = layoutOf(generation);
  const retained = (await store.listSlices(id)).filter((slice) => !hasExpired(slice, horizon));
  const lists: SlicedBlock[][] = [];
  for (const slices of slicesByBucket(retained, layout)) {
    // A block is listed once for all the slices of its bucket, but may have tiles in only a few of them.
    const slicesOf = async (block: BlockId): Promise<SlicedBlock[]> => {
      const found =
        slices.length > 1 ? (await store.readHeaders(id, block, slices)).map(({ slice }) => slice) : slices;
      return [...new Set(found)].map((slice) => ({ block, slice }));
    };
    lists.push((await pLimit(CONCURRENT_BLOCKS).map(await blocksIn(slices), slicesOf)).flat());
  }
  return lists.flat();
}

/**
 * Reads every tile of a generation, a few blocks at a time, so live tiles are not one snapshot. Returns the horizon as
 * of the end: slices before it may have been read only in part.
 */
export async function forEachBlock(
  store: Store,
  generation: Generation,
  signal: AbortSignal | undefined,
  visit: (tiles: StoredTile[], fraction: number) => Promise<void>,
): Promise<number | undefined> {
  const limit = pLimit(CONCURRENT_BLOCKS);
  const blocks = await allBlocks(store, generation, (await readMetadata(store, generation)).horizon);
  const failed = new AbortController();
  async function visitBlock({ block, slice }: SlicedBlock, index: number): Promise<void> {
    signal?.throwIfAborted();
    failed.signal.throwIfAborted();
    await visit(
      await store.readTiles(generation.id, tilesOfBlock(block), slice),
      (index + 1) / blocks.length,
    );
  }
  await settleAll(
    blocks.map((block, index) =>
      limit(() => visitBlock(block, index).catch((error: unknown) => failed.abort(error))),
    ),
  );
  failed.signal.throwIfAborted();
  const { horizon } = await readMetadata(store, generation);
  await checkStillStored(store, generation);
  return horizon;
}

/**
 * Throws if the generation or any of the slices may have been deleted. Call it after reading many tiles, since tiles
 * that were deleted meanwhile look empty.
 */
export async function checkStillStored(
  store: Store,
  generation: Generation,
  slices: readonly (SliceId | undefined)[] = [],
): Promise<void> {
  const { id, layer } = generation;
  const { deleted } = await readMetadata(store, generation);
  if (!(await generationDocument(store, id).read()).value)
    throw new TiletideError(`${layer} was replaced or deleted while it was being read`);
  if (slices.some((slice) => hasExpired(slice, deleted)))
    throw new TiletideError(`slices of ${layer} expired while they were being read; ask for a later time`);
}
