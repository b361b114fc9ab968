import { setImmediate as nextTurn } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { type BlockId, blockOf, levelOfBlock, MAX_LEVEL } from '../../core/pyramid/tile-id.js';
import type { SliceId } from '../../core/time/slice-id.js';
import { firstBlockOf, firstSliceOf } from '../../model/layer/layout.js';
import { bucketOf, type TileHeader } from '../../model/ports/store.js';
import { entryOf, groupBy, range } from '../../support/arrays.js';
import { settleAll } from '../../support/retry.js';
import { type CassandraClient, numberOf, type Statement } from './cassandra-client.js';
import type { Tables } from './tile-tables.js';

/** A level's list of blocks is spread over this many partitions. */
const BLOCK_SHARDS = 8;
/** Each partition of the list of slices covers this many slice ids, and so holds under 5,000 slices and roll-ups. */
const IDS_PER_PARTITION = 2 ** 16;
const REMEMBERED = 100_000;

/** Entries for one partition of a list that come within one turn of the event loop, and share a request. */
interface Gathered {
  statements: Statement[];
  written: Promise<void>;
}

/** The lists of the buckets and slices that exist. A bucket is listed by its first block, under its first slice. */
export class Listings {
  private readonly listed = new LRUCache<string, true>({ max: REMEMBERED });
  /**
   * The writes in flight that list a slice. Buckets that are written together mostly have the same slices, and
   * share these writes.
   */
  private readonly slicesUnderWay = new Map<string, Promise<unknown>>();
  private readonly gathering = new Map<string, Gathered>();

  constructor(private readonly client: CassandraClient) {}

  /**
   * Lists the bucket and the slices of tiles that share one bucket. Call it before the tiles are written, so that
   * no stored tile is unlisted.
   */
  async add(generation: string, tables: Tables, tiles: readonly TileHeader[]): Promise<void> {
    const [{ tile, slice }] = tiles;
    const key = `${generation}/${bucketOf(blockOf(tile), slice, tables)}`;
    const sliceKey = (id: SliceId): string => `${generation} ${id}`;
    const isNew = !this.listed.get(key);
    // A new bucket lists its slices again, in case they have been dropped meanwhile.
    const slices = [...new Set(tiles.map((each) => each.slice))]
      .filter((id) => id !== undefined)
      .filter((id) => isNew || !this.listed.get(sliceKey(id)));

    if (isNew) await this.addBucket(generation, tables, firstBlockOf(blockOf(tile), tables), slice);
    const query = `INSERT INTO ${tables.slices} (bucket, slice) VALUES (?, ?)`;
    const addSlice = (id: SliceId): Promise<unknown> =>
      this.client
        .rows({ query, params: [partitionOf(id), id] })
        .finally(() => this.slicesUnderWay.delete(sliceKey(id)));
    await settleAll(slices.map((id) => entryOf(this.slicesUnderWay, sliceKey(id), () => addSlice(id))));
    for (const each of [key, ...slices.map(sliceKey)]) this.listed.set(each, true);
  }

  /** Returns the first block of each bucket on a level that may hold the slice. */
  async buckets(
    generation: string,
    tables: Tables,
    z: number,
    slice: SliceId | undefined,
  ): Promise<BlockId[]> {
    const owner = slice === undefined ? 'blocks WHERE generation' : `${tables.blocks} WHERE slice`;
    const query = `SELECT block FROM ${owner} = ? AND z = ? AND shard IN ?`;
    const params = [slice === undefined ? generation : firstSliceOf(slice, tables), z, range(BLOCK_SHARDS)];
    return (await this.client.rows({ query, params })).map((row) => numberOf(row.block));
  }

  async slices({ slices }: Tables): Promise<SliceId[]> {
    // Each partition gets its own query, since Cassandra limits the tombstones that one query may scan.
    const partitions = await this.client.rows({ query: `SELECT DISTINCT bucket FROM ${slices}`, params: [] });
    const query = `SELECT slice FROM ${slices} WHERE bucket = ?`;
    const rows = await Promise.all(
      partitions.map(({ bucket }) => this.client.rows({ query, params: [bucket] })),
    );
    return rows.flatMap((some) => some.map((row) => numberOf(row.slice))).sort((a, b) => a - b);
  }

  /** Removes buckets from the list. `blocks` must be the result of `buckets`, since whole shards are deleted. */
  async removeBuckets(tables: Tables, slice: SliceId, blocks: BlockId[], timestamp: number): Promise<void> {
    const query = `DELETE FROM ${tables.blocks} USING TIMESTAMP ? WHERE slice = ? AND z = ? AND shard = ?`;
    await settleAll(
      [...groupBy(blocks, (block) => shardOf(block, tables))].map(([shard, [block]]) =>
        this.client.rows({
          query,
          params: [timestamp, firstSliceOf(slice, tables), levelOfBlock(block), shard],
        }),
      ),
    );
  }

  async removeSlice({ slices }: Tables, slice: SliceId, timestamp: number): Promise<void> {
    const query = `DELETE FROM ${slices} USING TIMESTAMP ? WHERE bucket = ? AND slice = ?`;
    await this.client.rows({ query, params: [timestamp, partitionOf(slice), slice] });
  }

  /** Removes the list of a generation without time. The lists of a generation with time are dropped with its tables. */
  async removeGeneration(generation: string): Promise<void> {
    await this.client.rows({
      query: 'DELETE FROM blocks WHERE generation = ? AND z IN ? AND shard IN ?',
      params: [generation, range(MAX_LEVEL + 1), range(BLOCK_SHARDS)],
    });
  }

  private async addBucket(
    generation: string,
    tables: Tables,
    block: BlockId,
    slice?: SliceId,
  ): Promise<void> {
    // The low timestamp lets the deletion of a generation hide an entry that comes after it.
    const query =
      slice === undefined
        ? 'INSERT INTO blocks (generation, z, shard, block) VALUES (?, ?, ?, ?) USING TIMESTAMP 1'
        : `INSERT INTO ${tables.blocks} (slice, z, shard, block) VALUES (?, ?, ?, ?)`;
    const owner = slice === undefined ? generation : firstSliceOf(slice, tables);
    const partition = [owner, levelOfBlock(block), shardOf(block, tables)];
    const key = `${generation}/${partition.join()}`;
    const gather = (): Gathered => {
      const statements: Statement[] = [];
      const written = nextTurn().then(() => {
        this.gathering.delete(key);
        return this.client.batch(statements);
      });
      return { statements, written };
    };
    const { statements, written } = entryOf(this.gathering, key, gather);
    statements.push({ query, params: [...partition, block] });
    await written;
  }
}

function shardOf(block: BlockId, { blocksPerBucket }: Tables): number {
  return Math.floor(block / blocksPerBucket) % BLOCK_SHARDS;
}

function partitionOf(slice: SliceId): number {
  return Math.floor(slice / IDS_PER_PARTITION);
}
