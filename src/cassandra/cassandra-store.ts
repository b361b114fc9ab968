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
import { CassandraClient } from './cassandra-client.js';
import type { CassandraAddress } from './cassandra-connection.js';
import { TileTables } from './tile-tables.js';

const { consistencies } = cassandra.types;

/** Spreads a level's list of blocks over this many partitions. */
const BLOCK_SHARDS = 8;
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

  readTiles(generation: string, tiles: TileId[]): Promise<StoredTile[]> {
    return this.tiles.use(generation, async (table) => {
      const query = `SELECT slot, writetime(data) AS version, summary, data FROM ${table} WHERE block = ? AND slot IN ?`;
      const blocks = [...groupBy(tiles, blockOf)].map(async ([block, wanted]) => {
        const rows = await this.client.rows({ query, params: [block, wanted.map(slotOf)] });
        return rows.map((row) => ({ ...headerOf(block, row), data: row.data as Buffer }));
      });
      return (await Promise.all(blocks)).flat();
    });
  }

  async writeTiles(generation: string, tiles: StoredTile[]): Promise<void> {
    await this.tiles.use(generation, (table) => {
      const query = `UPDATE ${table} USING TIMESTAMP ? SET summary = ?, data = ? WHERE block = ? AND slot = ?`;
      const writeBlock = async ([block, group]: [BlockId, StoredTile[]]): Promise<void> => {
        await this.listBlock(generation, block);
        for (const batch of splitByWeight(group, ({ data }) => data.length, BATCH_BYTES)) {
          await this.client.batch(
            batch.map(({ tile, version, summary, data }) => ({
              query,
              params: [version, summary, data, block, slotOf(tile)],
            })),
          );
        }
      };
      return settleAll([...groupBy(tiles, ({ tile }) => blockOf(tile))].map(writeBlock));
    });
  }

  async listBlocks(generation: string, z: number): Promise<BlockId[]> {
    const query = 'SELECT block FROM blocks WHERE generation = ? AND z = ? AND shard IN ?';
    return (await this.client.rows({ query, params: [generation, z, range(BLOCK_SHARDS)] })).map((row) =>
      numberOf(row.block),
    );
  }

  readHeaders(generation: string, block: BlockId): Promise<TileHeader[]> {
    return this.tiles.use(generation, async (table) => {
      const query = `SELECT slot, writetime(summary) AS version, summary FROM ${table} WHERE block = ?`;
      return (await this.client.rows({ query, params: [block] })).map((row) => headerOf(block, row));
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

  createGeneration(generation: string): Promise<void> {
    return this.tiles.create(generation);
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
  private async listBlock(generation: string, block: BlockId): Promise<void> {
    const key = `${generation}/${block}`;
    if (this.listedBlocks.get(key)) return;
    // The low timestamp lets the deletion of a generation hide an entry that comes after it.
    const query = 'INSERT INTO blocks (generation, z, shard, block) VALUES (?, ?, ?, ?) USING TIMESTAMP 1';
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
