import cassandra from 'cassandra-driver';
import { LRUCache } from 'lru-cache';
import type { DocumentKey, Store, StoredDocument, StoredTile, TileHeader } from '../ports/store.js';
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
import { type CassandraAddress, CassandraClient } from './cassandra-client.js';

const { consistencies } = cassandra.types;

/** Spreads a level's list of blocks over this many partitions. */
const BLOCK_SHARDS = 8;
const BATCH_BYTES = 2 ** 20;
const REMEMBERED_BLOCKS = 100_000;

// A block is a partition, so its tiles are read and written in one request, and no partition outgrows 64 tiles.
const TABLES = {
  tiles: `(generation text, block bigint, slot int, summary blob, data blob, PRIMARY KEY ((generation, block), slot))
    WITH compaction = {'class': 'UnifiedCompactionStrategy', 'scaling_parameters': 'T4'}`,
  blocks: '(generation text, z int, shard int, block bigint, PRIMARY KEY ((generation, z, shard), block))',
  documents: '(owner text, name text, version bigint, text text, PRIMARY KEY ((owner, name)))',
};

/** The store on Cassandra. A version is the write's timestamp, so a late write loses without any lock. */
export class CassandraStore implements Store {
  private readonly client: CassandraClient;
  private readonly listedBlocks = new LRUCache<string, true>({ max: REMEMBERED_BLOCKS });

  constructor(address: CassandraAddress) {
    this.client = new CassandraClient(address, TABLES);
  }

  async readTiles(generation: string, tiles: TileId[]): Promise<StoredTile[]> {
    const query =
      'SELECT slot, writetime(data) AS version, summary, data FROM tiles WHERE generation = ? AND block = ? AND slot IN ?';
    const blocks = [...groupBy(tiles, blockOf)].map(async ([block, wanted]) => {
      const rows = await this.client.rows({ query, params: [generation, block, wanted.map(slotOf)] });
      return rows.map((row) => ({ ...headerOf(block, row), data: row.data as Buffer }));
    });
    return (await Promise.all(blocks)).flat();
  }

  async writeTiles(generation: string, tiles: StoredTile[]): Promise<void> {
    const query =
      'UPDATE tiles USING TIMESTAMP ? SET summary = ?, data = ? WHERE generation = ? AND block = ? AND slot = ?';
    await settleAll(
      [...groupBy(tiles, ({ tile }) => blockOf(tile))].map(async ([block, group]) => {
        await this.listBlock(generation, block);
        for (const batch of splitByWeight(group, ({ data }) => data.length, BATCH_BYTES)) {
          await this.client.batch(
            batch.map(({ tile, version, summary, data }) => ({
              query,
              params: [version, summary, data, generation, block, slotOf(tile)],
            })),
          );
        }
      }),
    );
  }

  async listBlocks(generation: string, z: number): Promise<BlockId[]> {
    const query = 'SELECT block FROM blocks WHERE generation = ? AND z = ? AND shard IN ?';
    return (await this.client.rows({ query, params: [generation, z, range(BLOCK_SHARDS)] })).map((row) =>
      numberOf(row.block),
    );
  }

  async readHeaders(generation: string, block: BlockId): Promise<TileHeader[]> {
    const query =
      'SELECT slot, writetime(summary) AS version, summary FROM tiles WHERE generation = ? AND block = ?';
    return (await this.client.rows({ query, params: [generation, block] })).map((row) =>
      headerOf(block, row),
    );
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
    for (const z of range(MAX_LEVEL + 1)) {
      const blocks = await this.listBlocks(generation, z);
      if (blocks.length === 0) continue;
      await settleAll(
        blocks.map((block) =>
          client.rows({
            query: 'DELETE FROM tiles WHERE generation = ? AND block = ?',
            params: [generation, block],
          }),
        ),
      );
      await client.rows({
        query: 'DELETE FROM blocks WHERE generation = ? AND z = ? AND shard IN ?',
        params: [generation, z, range(BLOCK_SHARDS)],
      });
    }
  }

  close(): Promise<void> {
    return this.client.close();
  }

  /** A block is listed before its first tile is written, so that no tile can be overlooked. */
  private async listBlock(generation: string, block: BlockId): Promise<void> {
    const key = `${generation}/${block}`;
    if (this.listedBlocks.get(key)) return;
    const query = 'INSERT INTO blocks (generation, z, shard, block) VALUES (?, ?, ?, ?)';
    await this.client.rows({ query, params: [generation, levelOfBlock(block), block % BLOCK_SHARDS, block] });
    this.listedBlocks.set(key, true);
  }
}

function headerOf(block: BlockId, row: cassandra.types.Row): TileHeader {
  return {
    tile: tileInBlock(block, row.slot as number),
    version: numberOf(row.version),
    summary: row.summary as Buffer,
  };
}

function numberOf(long: unknown): number {
  return (long as { toNumber(): number }).toNumber();
}
