import type { BlockId, TileId } from '../pyramid/tile-id.js';

export interface TileHeader {
  tile: TileId;
  version: number;
  /** An encoded `Summary` of the tile's values. */
  summary: Buffer;
}

export interface StoredTile extends TileHeader {
  data: Buffer;
}

export interface DocumentKey {
  /** The generation that the document belongs to, or `catalog`. */
  owner: string;
  name: string;
}

export interface StoredDocument {
  version: number;
  text: string;
}

export interface TileStore {
  /** The tiles that exist among these, in any order. */
  readTiles(generation: string, tiles: TileId[]): Promise<StoredTile[]>;
  /** Of two writes to one tile, the higher version stays, whichever came first. */
  writeTiles(generation: string, tiles: StoredTile[]): Promise<void>;
  /** Every block of a level that holds a tile, and perhaps some whose first tile is on its way. */
  listBlocks(generation: string, z: number): Promise<BlockId[]>;
  readHeaders(generation: string, block: BlockId): Promise<TileHeader[]>;
}

/**
 * Where tiles and small documents live. A read sees every write that has returned. Any method may
 * fail with an `OutageError`, and a write that did so may still take effect.
 */
export interface Store extends TileStore {
  /** With `settled`, a swap that failed with an outage cannot take effect after this read. */
  readDocument(key: DocumentKey, options?: { settled: boolean }): Promise<StoredDocument | undefined>;
  /** Writes `version + 1` if the stored version is `version`, where 0 means none. Tells whether it did. */
  swapDocument(key: DocumentKey, version: number, text: string): Promise<boolean>;
  /** Keeps the higher version, as for tiles. A document is either put or swapped, never both. */
  putDocument(key: DocumentKey, document: StoredDocument): Promise<void>;

  /** Makes room for a generation's tiles, before the first is read or written. */
  createGeneration(generation: string): Promise<void>;
  /** Deletes a generation's tiles and documents, and frees their space. Tiles that are written later are lost. */
  dropGeneration(generation: string): Promise<void>;
  close(): Promise<void>;
}
