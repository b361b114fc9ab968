import type { BlockId, TileId } from '../../core/pyramid/tile-id.js';
import type { Slices } from '../../model/ports/store.js';
import type { BuildStore } from './shard.js';

/** The build's store, as a thread calls it. Tiles travel packed. */
export interface PackedStore extends Pick<BuildStore, 'listBlocks' | 'listSlices' | 'codesOf'> {
  readTiles(generation: string, tiles: TileId[], slices?: Slices): Promise<Uint8Array>;
  writeTiles(generation: string, tiles: Uint8Array): Promise<void>;
  readHeaders(generation: string, block: BlockId, slices?: Slices, blocks?: number): Promise<Uint8Array>;
}
