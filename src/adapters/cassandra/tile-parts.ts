// A tile that is too long for one row is stored in parts, and its row points to them. See docs/formats.md.
import type { SliceId } from '../../core/time/slice-id.js';
import type { StoredTile, TileHeader } from '../../model/ports/store.js';
import { range } from '../../support/arrays.js';
import { settleAll } from '../../support/retry.js';
import { type CassandraClient, MissingTableError } from './cassandra-client.js';
import { PART_BYTES } from './row-limits.js';
import type { Tables } from './tile-tables.js';

/** The first byte of a pointer, where a tile has its format. The tile's checksum and the number of parts follow. */
const POINTER = 128;
const POINTER_BYTES = 9;
const OF_TILE = 'slice = ? AND tile = ?';

export function isInParts({ data }: StoredTile): boolean {
  return data.length === POINTER_BYTES && data[0] === POINTER;
}

function keyOf({ slice = 0, tile }: TileHeader): number[] {
  return [slice, tile];
}

/**
 * Stores parts under their tile's version and checksum, so a write that fails half way, or comes late, spoils
 * nothing. Parts are written before the row that points to them, and deleted once a later row has taken its place.
 */
export class TileParts {
  constructor(private readonly client: CassandraClient) {}

  /** Writes a tile's parts, and returns the pointer to store in the tile's row. */
  async write({ parts }: Tables, stored: StoredTile): Promise<StoredTile> {
    const { version, data } = stored;
    const checksum = data.readInt32BE(data.length - 4);
    const count = Math.ceil(data.length / PART_BYTES);
    const query = `INSERT INTO ${parts} (slice, tile, version, checksum, part, data) VALUES (?, ?, ?, ?, ?, ?) USING TIMESTAMP ?`;
    await settleAll(
      range(count).map((part) => {
        const bytes = data.subarray(part * PART_BYTES, (part + 1) * PART_BYTES);
        return this.client.rows({
          query,
          params: [...keyOf(stored), version, checksum, part, bytes, version],
        });
      }),
    );
    const pointer = Buffer.alloc(POINTER_BYTES, POINTER);
    pointer.writeInt32BE(checksum, 1);
    pointer.writeInt32BE(count, 5);
    return { ...stored, data: pointer };
  }

  /**
   * Joins the parts that a row points to. Returns undefined if a part is missing, as when a later version has been
   * written since.
   */
  async read({ parts }: Tables, row: StoredTile): Promise<StoredTile | undefined> {
    const query = `SELECT data FROM ${parts} WHERE ${OF_TILE} AND version = ? AND checksum = ? AND part = ?`;
    const key = [...keyOf(row), row.version, row.data.readInt32BE(1)];
    const found = await settleAll(
      range(row.data.readInt32BE(5)).map((part) => this.client.rows({ query, params: [...key, part] })),
    );
    if (found.some((rows) => rows.length === 0)) return undefined;
    return { ...row, data: Buffer.concat(found.map(([{ data }]) => data as Buffer)) };
  }

  async dropEarlier({ parts }: Tables, header: TileHeader): Promise<void> {
    const query = `DELETE FROM ${parts} USING TIMESTAMP ? WHERE ${OF_TILE} AND version < ?`;
    await this.client.rows({ query, params: [header.version, ...keyOf(header), header.version] });
  }

  async dropSlice({ parts }: Tables, slice: SliceId, timestamp: number): Promise<void> {
    const listing = `SELECT DISTINCT slice, tile FROM ${parts} WHERE slice = ? ALLOW FILTERING`;
    const tiles = await this.client.rows({ query: listing, params: [slice] }).catch((error: unknown) => {
      // Most generations never need the table.
      if (error instanceof MissingTableError) return [];
      throw error;
    });
    const query = `DELETE FROM ${parts} USING TIMESTAMP ? WHERE ${OF_TILE}`;
    await settleAll(tiles.map(({ tile }) => this.client.rows({ query, params: [timestamp, slice, tile] })));
  }
}
