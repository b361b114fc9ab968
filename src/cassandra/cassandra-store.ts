import cassandra from 'cassandra-driver';
import { LRUCache } from 'lru-cache';
import {
  byBlock,
  type DocumentKey,
  type Store,
  type StoredDocument,
  type StoredTile,
  type TileHeader,
} from '../ports/store.js';
import {
  type BlockId,
  blockOf,
  levelOfBlock,
  MAX_LEVEL,
  slotOf,
  type TileId,
  tileInBlock,
} from '../pyramid/tile-id.js';
import { groupBy, range, splitByWeight } from '../support/arrays.js';
import { settleAll } from '../support/retry.js';
import type { SliceId } from '../time/slice-id.js';
import { CassandraClient } from './cassandra-client.js';
import type { CassandraAddress } from './cassandra-connection.js';
import { type TableNames, TileTables } from './tile-tables.js';

const { consistencies } = cassandra.types;

/** Spreads a level's list of blocks over this many partitions. */
const BLOCK_SHARDS = 8;
/** Of slice ids, and so under 5,000 slices and roll-ups to a partition of their list. */
const IDS_PER_BUCKET = 2 ** 16;
const BATCH_BYTES = 2 ** 20;
const REMEMBERED_BLOCKS = 100_000;

const TABLES = {
  blocks: '(generation text, z int, shard int, block bigint, PRIMARY KEY ((generation, z, shard), block))',
  documents: '(owner text, name text, version bigint, text text, PRIMARY KEY ((owner, name)))',
};

/** The store on Cassandra. A version is the write's timestamp, so a late write loses without any lock. */
export class CassandraStore implements Store {
  private readonly client: CassandraClient;
  private readonly tiles: TileTables;
  private readonly listedBlocks = new LRUCache<string, true>({ max: REMEMBERED_BLOCKS });

  constructor(address: CassandraAddress) {
    this.client = new CassandraClient(address, TABLES);
    this.tiles = new TileTables(this.client, this);
  }

  readTiles(generation: string, tiles: TileId[], slice?: SliceId): Promise<StoredTile[]> {
    return this.tiles.use(generation, async (tables) => {
      const blocks = [...groupBy(tiles, blockOf)].map(async ([block, wanted]) => {
        const { where, key } = partitionOf(block, slice);
        const query = `SELECT slot, writetime(data) AS version, summary, data FROM ${tables.tiles} WHERE ${where} AND slot IN ?`;
        const rows = await this.client.rows({ query, params: [...key, wanted.map(slotOf)] });
        return rows.map((row) => ({ ...headerOf(block, slice, row), data: row.data as Buffer }));
      });
      return (await Promise.all(blocks)).flat();
    });
  }

  async writeTiles(generation: string, tiles: StoredTile[]): Promise<void> {
    await this.tiles.use(generation, (tables) =>
      settleAll(
        byBlock(tiles).map(async ({ block, slice, tiles: group }) => {
          await this.listBlock(generation, tables, block, slice);
          const { where, key } = partitionOf(block, slice);
          const query = `UPDATE ${tables.tiles} USING TIMESTAMP ? SET summary = ?, data = ? WHERE ${where} AND slot = ?`;
          for (const batch of splitByWeight(group, ({ data }) => data.length, BATCH_BYTES)) {
            await this.client.batch(
              batch.map(({ tile, version, summary, data }) => ({
                query,
                params: [version, summary, data, ...key, slotOf(tile)],
              })),
            );
          }
        }),
      ),
    );
  }

  listBlocks(generation: string, z: number, slice?: SliceId): Promise<BlockId[]> {
    return this.tiles.use(generation, async (tables) => {
      const owner = slice === undefined ? 'blocks WHERE generation' : `${tables.blocks} WHERE slice`;
      const query = `SELECT block FROM ${owner} = ? AND z = ? AND shard IN ?`;
      const rows = await this.client.rows({ query, params: [slice ?? generation, z, range(BLOCK_SHARDS)] });
      return rows.map((row) => numberOf(row.block));
    });
  }

  readHeaders(generation: string, block: BlockId, slice?: SliceId): Promise<TileHeader[]> {
    return this.tiles.use(generation, async (tables) => {
      const { where, key } = partitionOf(block, slice);
      const query = `SELECT slot, writetime(summary) AS version, summary FROM ${tables.tiles} WHERE ${where}`;
      return (await this.client.rows({ query, params: key })).map((row) => headerOf(block, slice, row));
    });
  }

  listSlices(generation: string): Promise<SliceId[]> {
    return this.tiles.use(generation, async ({ slices }) => {
      // A bucket at a time, since one query may pass only so many deleted rows.
      const buckets = await this.client.rows({ query: `SELECT DISTINCT bucket FROM ${slices}`, params: [] });
      const query = `SELECT slice FROM ${slices} WHERE bucket = ?`;
      const rows = await Promise.all(
        buckets.map(({ bucket }) => this.client.rows({ query, params: [bucket] })),
      );
      return rows.flatMap((some) => some.map((row) => numberOf(row.slice))).sort((a, b) => a - b);
    });
  }

  async dropSlice(generation: string, slice: SliceId, levels: readonly number[]): Promise<void> {
    // All is deleted as of now, so a block that the listing misses stays listed, with its slice.
    const started = 1000 * Date.now();
    const remove = (table: string, where: string, key: number[]): Promise<unknown> =>
      this.client.rows({
        query: `DELETE FROM ${table} USING TIMESTAMP ? WHERE ${where}`,
        params: [started, ...key],
      });
    await this.tiles.use(generation, async (tables) => {
      for (const z of levels) {
        const blocks = await this.listBlocks(generation, z, slice);
        await settleAll(
          blocks.map((block) => remove(tables.tiles, 'slice = ? AND block = ?', [slice, block])),
        );
        const shards = [...new Set(blocks.map((block) => block % BLOCK_SHARDS))];
        await settleAll(
          shards.map((shard) =>
            remove(tables.blocks, 'slice = ? AND z = ? AND shard = ?', [slice, z, shard]),
          ),
        );
      }
      return [await remove(tables.slices, 'bucket = ? AND slice = ?', [bucketOf(slice), slice])];
    });
  }

  async readDocument(
    { owner, name }: DocumentKey,
    options?: { settled: boolean },
  ): Promise<StoredDocument | undefined> {
    const query = 'SELECT version, text FROM documents WHERE owner = ? AND name = ?';
    const consistency = options?.settled ? consistencies.localSerial : consistencies.localQuorum;
    const row = (await this.client.rows({ query, params: [owner, name] }, consistency)).at(0);
    return row && { version: numberOf(row.version), text: row.text as string };
  }

  swapDocument({ owner, name }: DocumentKey, version: number, text: string): Promise<boolean> {
    const query = 'UPDATE documents SET version = ?, text = ? WHERE owner = ? AND name = ? IF version = ?';
    return this.client.conditional({
      query,
      params: [version + 1, text, owner, name, version === 0 ? null : version],
    });
  }

  async putDocument({ owner, name }: DocumentKey, { version, text }: StoredDocument): Promise<void> {
    const query = 'UPDATE documents USING TIMESTAMP ? SET version = ?, text = ? WHERE owner = ? AND name = ?';
    await this.client.rows({ query, params: [version, version, text, owner, name] });
  }

  createGeneration(generation: string, options?: { sliced: boolean }): Promise<void> {
    return this.tiles.create(generation, options?.sliced ?? false);
  }

  async dropGeneration(generation: string): Promise<void> {
    const { client } = this;
    // Documents go first, since their absence tells a reader that tiles may be missing. Their table is small.
    const documents = await client.rows({
      query: 'SELECT name FROM documents WHERE owner = ? ALLOW FILTERING',
      params: [generation],
    });
    await settleAll(
      documents.map((row) =>
        client.rows({
          query: 'DELETE FROM documents WHERE owner = ? AND name = ?',
          params: [generation, row.name],
        }),
      ),
    );
    await this.tiles.drop(generation);
    await client.rows({
      query: 'DELETE FROM blocks WHERE generation = ? AND z IN ? AND shard IN ?',
      params: [generation, range(MAX_LEVEL + 1), range(BLOCK_SHARDS)],
    });
  }

  close(): Promise<void> {
    return this.client.close();
  }

  /** A block is listed before its first tile is written, so that no tile can be overlooked. */
  private async listBlock(
    generation: string,
    tables: TableNames,
    block: BlockId,
    slice?: SliceId,
  ): Promise<void> {
    const key = `${generation}/${slice ?? ''}/${block}`;
    if (this.listedBlocks.get(key)) return;
    const params = [slice ?? generation, levelOfBlock(block), block % BLOCK_SHARDS, block];
    if (slice === undefined) {
      // The low timestamp lets the deletion of a generation hide an entry that comes after it.
      const query = 'INSERT INTO blocks (generation, z, shard, block) VALUES (?, ?, ?, ?) USING TIMESTAMP 1';
      await this.client.rows({ query, params });
    } else {
      await this.client.rows({
        query: `INSERT INTO ${tables.blocks} (slice, z, shard, block) VALUES (?, ?, ?, ?)`,
        params,
      });
      await this.client.rows({
        query: `INSERT INTO ${tables.slices} (bucket, slice) VALUES (?, ?)`,
        params: [bucketOf(slice), slice],
      });
    }
    this.listedBlocks.set(key, true);
  }
}

function bucketOf(slice: SliceId): number {
  return Math.floor(slice / IDS_PER_BUCKET);
}

function partitionOf(block: BlockId, slice: SliceId | undefined): { where: string; key: number[] } {
  return slice === undefined
    ? { where: 'block = ?', key: [block] }
    : { where: 'slice = ? AND block = ?', key: [slice, block] };
}

function headerOf(block: BlockId, slice: SliceId | undefined, row: cassandra.types.Row): TileHeader {
  return {
    tile: tileInBlock(block, row.slot as number),
    slice,
    version: numberOf(row.version),
    summary: row.summary as Buffer,
  };
}

function numberOf(long: unknown): number {
  return (long as { toNumber(): number }).toNumber();
}
