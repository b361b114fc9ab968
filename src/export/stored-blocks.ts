import pLimit from 'p-limit';
import { type Generation, generationDocument } from '../catalog/generation.js';
import type { Store, StoredTile, TileStore } from '../ports/store.js';
import { type BlockId, levelOfBlock, type TileId, tileInBlock, TILES_PER_BLOCK } from '../pyramid/tile-id.js';
import { range } from '../support/arrays.js';
import { TiletideError } from '../support/errors.js';
import { settleAll } from '../support/retry.js';

const CONCURRENT_BLOCKS = 8;

export function tilesOfBlock(block: BlockId): TileId[] {
  return range(Math.min(TILES_PER_BLOCK, 4 ** levelOfBlock(block))).map((slot) => tileInBlock(block, slot));
}

export async function allBlocks(store: TileStore, { id, definition }: Generation): Promise<BlockId[]> {
  return (await Promise.all(definition.levels.map((z) => store.listBlocks(id, z)))).flat();
}

/** Reads every tile of a generation, a few blocks at a time. A live tile is as it was when its turn came. */
export async function forEachBlock(
  store: Store,
  generation: Generation,
  signal: AbortSignal | undefined,
  visit: (tiles: StoredTile[], fraction: number) => Promise<void>,
): Promise<void> {
  const limit = pLimit(CONCURRENT_BLOCKS);
  const blocks = await allBlocks(store, generation);
  const failed = new AbortController();
  async function visitBlock(block: BlockId, index: number): Promise<void> {
    signal?.throwIfAborted();
    failed.signal.throwIfAborted();
    await visit(await store.readTiles(generation.id, tilesOfBlock(block)), (index + 1) / blocks.length);
  }
  await settleAll(
    blocks.map((block, index) =>
      limit(() => visitBlock(block, index).catch((error: unknown) => failed.abort(error))),
    ),
  );
  failed.signal.throwIfAborted();
  await checkStillStored(store, generation);
}

/** To be called after reading many tiles, since those of a generation that was deleted meanwhile look empty. */
export async function checkStillStored(store: Store, { id, layer }: Generation): Promise<void> {
  if (!(await generationDocument(store, id).read()).value)
    throw new TiletideError(`${layer} was replaced or deleted while it was being read`);
}
