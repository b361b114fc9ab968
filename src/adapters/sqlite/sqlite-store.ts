import { join } from 'node:path';
import { setImmediate as yieldToEvents } from 'node:timers/promises';
import {
  type BlockId,
  type TileId,
  tileId,
  tileInBlock,
  TILES_PER_BLOCK,
} from '../../core/pyramid/tile-id.js';
import type { SliceId } from '../../core/time/slice-id.js';
import {
  dataOf,
  type DocumentKey,
  listOf,
  type Slices,
  type Store,
  type StoredDocument,
  type StoredTile,
  type TileHeader,
  withoutTwin,
} from '../../model/ports/store.js';
import type { Finding } from '../../support/finding.js';
import { Database } from './database.js';
import { examineFile } from './examine-file.js';

/** Deleting in steps leaves the lock free for other writers. */
const TILES_PER_DELETE = 5000;

const SCHEMA = `
  CREATE TABLE IF NOT EXISTS tiles (
    generation TEXT NOT NULL, tile INTEGER NOT NULL, version INTEGER NOT NULL, summary BLOB NOT NULL, data BLOB NOT NULL,
    PRIMARY KEY (generation, tile));
  CREATE TABLE IF NOT EXISTS documents (
    owner TEXT NOT NULL, name TEXT NOT NULL, version INTEGER NOT NULL, text TEXT NOT NULL,
    PRIMARY KEY (owner, name));
  CREATE TABLE IF NOT EXISTS dropped (generation TEXT PRIMARY KEY) WITHOUT ROWID`;

const SLICE_DIGITS = 14;

/**
 * Returns the key that tiles are stored under: `GENERATION`, or `GENERATION/SLICE` for the tiles of a slice. A
 * generation's keys sort by slice, and all before `GENERATION0`.
 */
function ownerOf(generation: string, slice: SliceId | undefined): string {
  return slice === undefined ? generation : `${generation}/${String(slice).padStart(SLICE_DIGITS, '0')}`;
}

/** Builds a subquery for the tiles of the given slices, with a `slice` column. `within` gives its named parameters. */
function tilesIn(slices: Slices): string {
  if (slices === undefined) return '(SELECT NULL AS slice, * FROM tiles WHERE generation = @generation)';
  return `(SELECT value AS slice, tiles.* FROM json_each(@slices)
    CROSS JOIN tiles ON generation = printf('%s/%0${SLICE_DIGITS}d', @generation, value))`;
}

function within(generation: string, slices: Slices): object {
  return slices === undefined ? { generation } : { generation, slices: JSON.stringify(listOf(slices)) };
}

interface TileRow extends Omit<StoredTile, 'slice' | 'data'> {
  slice: SliceId | null;
  data: Buffer | null;
}

/** The embedded store: `store.db` in the data folder. */
export class SqliteStore implements Store {
  private readonly database: Database;

  constructor(folder: string) {
    this.database = new Database(join(folder, 'store.db'), SCHEMA);
  }

  async readTiles(generation: string, tiles: TileId[], slices?: Slices): Promise<StoredTile[]> {
    const sql = `SELECT tile, slice, version, summary, nullif(data, x'') AS data FROM ${tilesIn(slices)}
      WHERE tile IN (SELECT value FROM json_each(@tiles))`;
    const rows = await this.query<TileRow>(sql, {
      ...within(generation, slices),
      tiles: JSON.stringify(tiles),
    });
    return rows.map(({ tile, slice, version, summary, data }) => ({
      tile,
      slice: slice ?? undefined,
      version,
      summary,
      data: dataOf(summary, data),
    }));
  }

  writeTiles(generation: string, tiles: StoredTile[]): Promise<void> {
    const sql = `INSERT INTO tiles VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
      SET version = excluded.version, summary = excluded.summary, data = excluded.data WHERE excluded.version > version`;
    return this.database.write(() => {
      if (this.isDropped(generation)) return;
      for (const stored of tiles) {
        const { tile, slice, version, summary } = stored;
        this.database.run(sql, ownerOf(generation, slice), tile, version, summary, withoutTwin(stored));
      }
    });
  }

  async listBlocks(generation: string, z: number, slices?: Slices): Promise<BlockId[]> {
    const sql = `SELECT DISTINCT tile / ${TILES_PER_BLOCK} AS block FROM ${tilesIn(slices)} WHERE tile >= @first AND tile < @end`;
    const ends = { first: tileId(z, 0, 0), end: tileId(z + 1, 0, 0) };
    const rows = await this.query<{ block: BlockId }>(sql, { ...within(generation, slices), ...ends });
    return rows.map(({ block }) => block);
  }

  async readHeaders(generation: string, block: BlockId, slices?: Slices, blocks = 1): Promise<TileHeader[]> {
    const sql = `SELECT tile, slice, version, summary FROM ${tilesIn(slices)} WHERE tile >= @first AND tile < @end`;
    const ends = { first: tileInBlock(block, 0), end: tileInBlock(block + blocks, 0) };
    const rows = await this.query<TileRow>(sql, { ...within(generation, slices), ...ends });
    return rows.map(({ tile, slice, version, summary }) => ({
      tile,
      slice: slice ?? undefined,
      version,
      summary,
    }));
  }

  async listSlices(generation: string): Promise<SliceId[]> {
    // The query skips from one key to the next in the index, without visiting each tile.
    const sql = `WITH RECURSIVE owners(name) AS (SELECT @generation || '/' UNION ALL
      SELECT (SELECT min(generation) FROM tiles WHERE generation > name AND generation < @generation || '0') FROM owners WHERE name IS NOT NULL)
      SELECT CAST(substr(name, -${SLICE_DIGITS}) AS INTEGER) AS slice FROM owners WHERE name > @generation || '/'`;
    return (await this.query<{ slice: SliceId }>(sql, { generation })).map(({ slice }) => slice);
  }

  async dropSlice(generation: string, slice: SliceId): Promise<void> {
    // New slices reuse the freed pages, so the file is not shrunk.
    while (await this.deleteSome('generation = ?', ownerOf(generation, slice)));
  }

  async readDocument({ owner, name }: DocumentKey): Promise<StoredDocument | undefined> {
    return (
      await this.query<StoredDocument>(
        'SELECT version, text FROM documents WHERE owner = ? AND name = ?',
        owner,
        name,
      )
    ).at(0);
  }

  swapDocument({ owner, name }: DocumentKey, version: number, text: string): Promise<boolean> {
    const { database } = this;
    const insert = (): number =>
      database.run('INSERT OR IGNORE INTO documents VALUES (?, ?, 1, ?)', owner, name, text);
    const update = (): number =>
      database.run(
        'UPDATE documents SET version = version + 1, text = ? WHERE owner = ? AND name = ? AND version = ?',
        text,
        owner,
        name,
        version,
      );
    return database.write(() => !this.isDropped(owner) && (version === 0 ? insert() : update()) === 1);
  }

  async putDocument({ owner, name }: DocumentKey, { version, text }: StoredDocument): Promise<void> {
    const sql = `INSERT INTO documents VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE
      SET version = excluded.version, text = excluded.text WHERE excluded.version > version`;
    await this.database.write(
      () => this.isDropped(owner) || this.database.run(sql, owner, name, version, text),
    );
  }

  createGeneration(): Promise<void> {
    return Promise.resolve();
  }

  async dropGeneration(generation: string): Promise<void> {
    const { database } = this;
    // Documents go first, since their absence tells a reader that tiles may be missing.
    await database.write(() => {
      database.run('INSERT OR IGNORE INTO dropped VALUES (?)', generation);
      database.run('DELETE FROM documents WHERE owner = ?', generation);
    });
    const owned = 'generation = ? OR (generation > ? AND generation < ?)';
    while (await this.deleteSome(owned, generation, `${generation}/`, `${generation}0`))
      await database.shrink();
  }

  async examine(): Promise<{ findings: Finding[]; exists: boolean }> {
    await yieldToEvents();
    return { findings: examineFile('store', this.database).all, exists: this.database.exists };
  }

  close(): Promise<void> {
    this.database.close();
    return Promise.resolve();
  }

  /** Deletes a limited number of the tiles that match a condition, and tells whether there were any. */
  private async deleteSome(condition: string, ...parameters: string[]): Promise<boolean> {
    const sql = `DELETE FROM tiles WHERE rowid IN (SELECT rowid FROM tiles WHERE ${condition} LIMIT ${TILES_PER_DELETE})`;
    return (await this.database.write(() => this.database.run(sql, ...parameters))) > 0;
  }

  /**
   * Tells whether a generation has been dropped. A worker keeps writing until it hears of that, and its writes
   * must leave nothing behind.
   */
  private isDropped(generation: string): boolean {
    return this.database.all('SELECT 1 FROM dropped WHERE generation = ?', generation).length > 0;
  }

  /** Yields before it queries. SQLite is synchronous, so a loop of reads would otherwise starve timers and signals. */
  private async query<Row>(sql: string, ...parameters: unknown[]): Promise<Row[]> {
    await yieldToEvents();
    return this.database.all(sql, ...parameters);
  }
}
