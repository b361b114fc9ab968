import type cassandra from 'cassandra-driver';
import { type BlockId, type TileId, tileInBlock, TILES_PER_BLOCK } from '../../core/pyramid/tile-id.js';
import { rangeOf, type SliceId, sliceId, slicesInTier, tierOf } from '../../core/time/slice-id.js';
import { firstBlockOf, firstSliceOf } from '../../model/layer/layout.js';
import { type StoredTile, type TileHeader } from '../../model/ports/store.js';
import { bigint, numberOf, type Statement } from './cassandra-client.js';
import type { Tables } from './tile-tables.js';

/** Builds the statements on one bucket, which is one Cassandra partition of a generation's tiles. */
export class BucketRows {
  private readonly firstTile: TileId;
  private readonly firstSlice?: SliceId;
  private readonly hasSteps: boolean;
  private readonly where: string;
  private readonly key: Buffer[];

  /** Identifies the bucket by any one of its blocks and slices. */
  constructor(
    private readonly tables: Tables,
    block: BlockId,
    slice: SliceId | undefined,
  ) {
    const firstBlock = firstBlockOf(block, tables);
    this.firstTile = tileInBlock(firstBlock, 0);
    this.firstSlice = slice === undefined ? undefined : firstSliceOf(slice, tables);
    this.hasSteps = slice !== undefined && tables.tiersPerBucket > 0;
    this.where = slice === undefined ? 'block = ?' : 'slice = ? AND block = ?';
    this.key = (this.firstSlice === undefined ? [firstBlock] : [this.firstSlice, firstBlock]).map(bigint);
  }

  /** Selects tiles or their headers. The result may also hold slices that lie between the requested ones. */
  select(what: keyof Tables['pageRows'], tiles: readonly TileId[], slices: readonly SliceId[]): Statement {
    const named = `slot, ${this.hasSteps ? 'step, ' : ''}writetime(summary) AS version, summary${what === 'tiles' ? ', data' : ''}`;
    return { ...this.selection(named, tiles, slices), pageRows: this.tables.pageRows[what] };
  }

  private selection(named: string, tiles: readonly TileId[], slices: readonly SliceId[]): Statement {
    const select = `SELECT ${named} FROM ${this.tables.tiles} WHERE ${this.where}`;
    const isWhole = tiles.length === this.tables.blocksPerBucket * TILES_PER_BLOCK;
    if (isWhole && !this.hasSteps) return { query: select, params: this.key };
    const query = `${select} AND slot IN ?`;
    const params = [...this.key, tiles.map((tile) => tile - this.firstTile)];
    if (!this.hasSteps) return { query, params };
    const steps = slices.map((slice) => this.stepOf(slice));
    const first = Math.min(...steps);
    const last = Math.max(...steps);
    // The slices of a tile lie side by side, so a range of them is one read from the disk.
    return last - first < steps.length || isWhole
      ? { query: `${query} AND step >= ? AND step <= ?`, params: [...params, first, last] }
      : { query: `${query} AND step IN ?`, params: [...params, steps] };
  }

  /** Selects one row for each tile, however many slices the tile has. */
  selectSlots(): Statement {
    const grouping = this.hasSteps ? ' GROUP BY slice, block, slot' : '';
    return {
      query: `SELECT slot FROM ${this.tables.tiles} WHERE ${this.where}${grouping}`,
      params: this.key,
    };
  }

  tileOf(row: cassandra.types.Row): TileId {
    return this.firstTile + (row.slot as number);
  }

  headerOf(row: cassandra.types.Row): TileHeader {
    const { firstSlice } = this;
    return {
      tile: this.tileOf(row),
      slice:
        firstSlice !== undefined && this.hasSteps ? sliceAfter(firstSlice, row.step as number) : firstSlice,
      version: numberOf(row.version),
      summary: row.summary as Buffer,
    };
  }

  updates(tiles: readonly StoredTile[]): Statement[] {
    const query = `UPDATE ${this.tables.tiles} USING TIMESTAMP ? SET summary = ?, data = ? WHERE ${this.where} AND slot = ?${this.hasSteps ? ' AND step = ?' : ''}`;
    // Each parameter costs the driver two buffers, so a small tile's empty data is written as a literal.
    const ofSmall = query.replace('data = ?', 'data = 0x');
    return tiles.map((stored) => {
      const version = bigint(stored.version);
      const isSmall = stored.data === stored.summary;
      const params: unknown[] = isSmall ? [version, stored.summary] : [version, stored.summary, stored.data];
      params.push(...this.key, stored.tile - this.firstTile);
      if (this.hasSteps) params.push(this.stepOf(stored.slice ?? 0));
      return { query: isSmall ? ofSmall : query, params };
    });
  }

  /** Deletes the whole bucket, or some tiles of one slice. */
  deletion(timestamp: number, only?: { tiles: TileId[]; slice: SliceId }): Statement {
    const query = `DELETE FROM ${this.tables.tiles} USING TIMESTAMP ? WHERE ${this.where}`;
    if (!only) return { query, params: [timestamp, ...this.key] };
    const slots = only.tiles.map((tile) => tile - this.firstTile);
    return {
      query: `${query} AND slot IN ? AND step = ?`,
      params: [timestamp, ...this.key, slots, this.stepOf(only.slice)],
    };
  }

  private stepOf(slice: SliceId): number {
    return (rangeOf(slice).first - rangeOf(this.firstSlice ?? slice).first) / slicesInTier(tierOf(slice));
  }
}

/** Returns the slice that lies a number of steps later on the same tier. */
export function sliceAfter(slice: SliceId, steps: number): SliceId {
  const tier = tierOf(slice);
  return sliceId(rangeOf(slice).first + steps * slicesInTier(tier), tier);
}
