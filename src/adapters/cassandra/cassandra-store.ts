import cassandra from 'cassandra-driver';
import {
  type BlockId,
  blockOf,
  type TileId,
  tileInBlock,
  tilePath,
  TILES_PER_BLOCK,
} from '../../core/pyramid/tile-id.js';
import { hasExpired, type SliceId, slicesInTier } from '../../core/time/slice-id.js';
import {
  BLOCK_BUCKETS,
  type Buckets,
  firstBlockOf,
  firstSliceOf,
  slicesByBucket,
} from '../../model/layer/layout.js';
import {
  bucketOf,
  byBlock,
  dataOf,
  type Datacenters,
  type DocumentKey,
  listOf,
  type Slices,
  type Store,
  type StoredDocument,
  type StoredTile,
  type TileHeader,
} from '../../model/ports/store.js';
import { groupBy, range, splitByWeight } from '../../support/arrays.js';
import { CorruptDataError } from '../../support/errors.js';
import type { Finding } from '../../support/finding.js';
import { settleAll } from '../../support/retry.js';
import { BucketRows, sliceAfter } from './bucket-rows.js';
import { CassandraClient, numberOf } from './cassandra-client.js';
import type { CassandraAddress } from './cassandra-connection.js';
import { Listings } from './listings.js';
import { isInParts, TileParts } from './tile-parts.js';
import { type Tables, TileTables } from './tile-tables.js';
import { WritersDatacenter } from './writers-datacenter.js';

const { consistencies } = cassandra.types;

const BATCH_BYTES = 2 ** 20;
const ROW_BYTES = 100;

const TABLES = {
  blocks: '(generation text, z int, shard int, block bigint, PRIMARY KEY ((generation, z, shard), block))',
  documents: '(owner text, name text, version bigint, text text, PRIMARY KEY ((owner, name)))',
};

/** The store on Cassandra. A version is the write's timestamp, so a late write loses without any lock. */
export class CassandraStore implements Store {
  private readonly client: CassandraClient;
  private readonly tiles: TileTables;
  private readonly listings: Listings;
  private readonly parts: TileParts;
  private readonly writers: WritersDatacenter;

  constructor(private readonly address: CassandraAddress) {
    this.client = new CassandraClient(address, TABLES);
    this.tiles = new TileTables(this.client, this);
    this.listings = new Listings(this.client);
    this.parts = new TileParts(this.client);
    this.writers = new WritersDatacenter(this.client);
  }

  readTiles(generation: string, tiles: TileId[], slices?: Slices): Promise<StoredTile[]> {
    return this.tiles.use(generation, async (tables) => {
      const rows = await this.selectTiles(tables, tiles, slices);
      if (!rows.some(isInParts)) return rows;
      return (await settleAll(rows.map((row) => this.withParts(tables, row)))).flat();
    });
  }

  async writeTiles(generation: string, tiles: StoredTile[]): Promise<void> {
    await this.writers.admit();
    await this.tiles.use(generation, (tables) =>
      settleAll(byBucket(tiles, tables).map((group) => this.writeBucket(generation, tables, group))),
    );
  }

  listBlocks(generation: string, z: number, slices?: Slices): Promise<BlockId[]> {
    return this.tiles.use(generation, async (tables) => {
      const lists = sliceGroupsOf(slices, tables).map(async (some) => {
        const firsts = await this.listings.buckets(generation, tables, z, some.at(0));
        if (tables.blocksPerBucket === 1) return firsts;
        const blocksOf = async (first: BlockId): Promise<BlockId[]> => {
          const bucket = new BucketRows(tables, first, some.at(0));
          return (await this.client.rows(bucket.selectSlots())).map((row) => blockOf(bucket.tileOf(row)));
        };
        return (await Promise.all(firsts.map(blocksOf))).flat();
      });
      return [...new Set((await Promise.all(lists)).flat())];
    });
  }

  readHeaders(generation: string, block: BlockId, slices?: Slices, blocks = 1): Promise<TileHeader[]> {
    const tiles = range(blocks * TILES_PER_BLOCK).map((slot) => tileInBlock(block, slot));
    return this.tiles.use(generation, (tables) =>
      this.select(tables, 'headers', tiles, slices, (header) => header),
    );
  }

  listSlices(generation: string): Promise<SliceId[]> {
    return this.tiles.use(generation, (tables) => this.listings.slices(tables));
  }

  async dropSlice(
    generation: string,
    slice: SliceId,
    levels: readonly number[],
    horizon?: number,
  ): Promise<void> {
    const { client, listings } = this;
    await this.writers.admit();
    // Every deletion has this timestamp, so a block that is listed later stays listed, and so does its slice.
    const started = 1000 * Date.now();
    await this.tiles.use(generation, async (tables) => {
      const first = firstSliceOf(slice, tables);
      const last = sliceAfter(first, slicesInTier(tables.tiersPerBucket) - 1);
      // Deleting a bucket hides later writes too, so its rows are deleted singly until all its slices have expired.
      const isWhole = first === last || hasExpired(last, horizon);
      const dropBucket = async (block: BlockId): Promise<void> => {
        const headers = isWhole
          ? undefined
          : await this.readHeaders(generation, block, slice, tables.blocksPerBucket);
        const only = headers && { slice, tiles: headers.map(({ tile }) => tile) };
        if (only?.tiles.length !== 0)
          await client.rows(new BucketRows(tables, block, slice).deletion(started, only));
      };
      for (const z of levels) {
        const blocks = await listings.buckets(generation, tables, z, slice);
        await settleAll(blocks.map(dropBucket));
        if (isWhole) await listings.removeBuckets(tables, slice, blocks, started);
      }
      await this.parts.dropSlice(tables, slice, started);
      // The last listed slice of a bucket stays listed, so that the whole bucket is dropped later.
      const isNeighbour = (other: SliceId): boolean =>
        other !== slice && firstSliceOf(other, tables) === first;
      if (isWhole || (await listings.slices(tables)).some(isNeighbour))
        await listings.removeSlice(tables, slice, started);
      return [];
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

  async swapDocument({ owner, name, isHint }: DocumentKey, version: number, text: string): Promise<boolean> {
    if (!isHint) await this.writers.admit();
    const query = 'UPDATE documents SET version = ?, text = ? WHERE owner = ? AND name = ? IF version = ?';
    return this.client.conditional({
      query,
      params: [version + 1, text, owner, name, version === 0 ? null : version],
    });
  }

  async putDocument({ owner, name }: DocumentKey, { version, text }: StoredDocument): Promise<void> {
    await this.writers.admit();
    const query = 'UPDATE documents USING TIMESTAMP ? SET version = ?, text = ? WHERE owner = ? AND name = ?';
    await this.client.rows({ query, params: [version, version, text, owner, name] });
  }

  async createGeneration(
    generation: string,
    options?: { sliced: boolean; buckets?: Buckets },
  ): Promise<void> {
    await this.writers.admit();
    await this.tiles.create(generation, options?.sliced ?? false, options?.buckets ?? BLOCK_BUCKETS);
  }

  async dropGeneration(generation: string): Promise<void> {
    const { client } = this;
    await this.writers.admit();
    // Documents go first, since their absence tells a reader that tiles may be missing. Their table is small
    // enough to filter.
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
    await this.listings.removeGeneration(generation);
  }

  async datacenters({ takeOver }: { takeOver?: boolean }): Promise<Datacenters> {
    if (takeOver) await this.writers.takeOver();
    return this.writers.read();
  }

  async examine(): Promise<{ findings: Finding[]; exists: boolean }> {
    return (await import('./examine-cassandra.js')).examineCassandra(this.address);
  }

  close(): Promise<void> {
    return this.client.close();
  }

  private async writeBucket(generation: string, tables: Tables, tiles: StoredTile[]): Promise<void> {
    await this.listings.add(generation, tables, tiles);
    const rows = [...tiles];
    for (const [index, stored] of tiles.entries()) {
      if (stored.data.length <= tables.inlineBytes) continue;
      await this.tiles.createParts(generation, tables);
      rows[index] = await this.parts.write(tables, stored);
    }
    const bucket = new BucketRows(tables, blockOf(rows[0].tile), rows[0].slice);
    for (const batch of splitByWeight(
      rows,
      ({ summary, data }) => ROW_BYTES + summary.length + data.length,
      BATCH_BYTES,
    ))
      await this.client.batch(bucket.updates(batch));
    await settleAll(rows.filter(isInParts).map((row) => this.parts.dropEarlier(tables, row)));
  }

  /** Returns a row's whole tile, joined from its parts if it has any, or nothing if the tile has since been deleted. */
  private async withParts(tables: Tables, row: StoredTile): Promise<StoredTile[]> {
    const whole = isInParts(row) ? await this.parts.read(tables, row) : row;
    if (whole) return [whole];
    const newer = (await this.selectTiles(tables, [row.tile], row.slice)).at(0);
    if (newer?.version === row.version && newer.data.equals(row.data))
      throw new CorruptDataError(`tile ${tilePath(row.tile)} is damaged: some of its parts are missing`);
    return newer ? this.withParts(tables, newer) : [];
  }

  private selectTiles(tables: Tables, tiles: readonly TileId[], slices: Slices): Promise<StoredTile[]> {
    return this.select(tables, 'tiles', tiles, slices, ({ tile, slice, version, summary }, row) => ({
      tile,
      slice,
      version,
      summary,
      data: dataOf(summary, row.data as Buffer | null),
    }));
  }

  /** Reads tiles or their headers, with one request for each bucket. */
  private async select<T extends TileHeader>(
    tables: Tables,
    what: keyof Tables['pageRows'],
    tiles: readonly TileId[],
    slices: Slices,
    read: (header: TileHeader, row: cassandra.types.Row) => T,
  ): Promise<T[]> {
    const sliceGroups = sliceGroupsOf(slices, tables);
    const requests = [...groupBy(tiles, (tile) => firstBlockOf(blockOf(tile), tables))].flatMap(
      ([block, wanted]) =>
        sliceGroups.map(async (some) => {
          const bucket = new BucketRows(tables, block, some.at(0));
          const rows = await this.client.rows(bucket.select(what, wanted, some));
          const asked = new Set<SliceId | undefined>(slices === undefined ? [undefined] : some);
          return rows.map((row) => read(bucket.headerOf(row), row)).filter(({ slice }) => asked.has(slice));
        }),
    );
    return (await Promise.all(requests)).flat();
  }
}

/** Groups slices by bucket. A generation without time has a single, empty group. */
function sliceGroupsOf(slices: Slices, buckets: Buckets): SliceId[][] {
  return slices === undefined ? [[]] : slicesByBucket(listOf(slices), buckets);
}

function byBucket(tiles: StoredTile[], buckets: Buckets): StoredTile[][] {
  const groups = groupBy(byBlock(tiles, buckets), ({ block, slice }) => bucketOf(block, slice, buckets));
  return [...groups.values()].map((slices) => slices.flatMap((some) => some.tiles));
}
