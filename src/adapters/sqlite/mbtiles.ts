import { gzipSync } from 'node:zlib';
import type Sqlite from 'better-sqlite3';
import type { TileSet } from '../../commands/export/tile-set.js';
import { messageOf, TiletideError } from '../../support/errors.js';
import { openSqlite } from './open-sqlite.js';

const SCHEMA = `
  PRAGMA application_id = 0x4d504258; PRAGMA journal_mode = OFF; BEGIN;
  CREATE TABLE metadata (name TEXT, value TEXT);
  CREATE TABLE tiles (zoom_level INTEGER, tile_column INTEGER, tile_row INTEGER, tile_data BLOB);
  CREATE UNIQUE INDEX tile_index ON tiles (zoom_level, tile_column, tile_row)`;

/** Writes a tile set as MBTiles 1.3, in which rows count from the bottom. */
export async function writeMbtiles(path: string, { tiles, format, metadata }: TileSet): Promise<void> {
  let database: Sqlite.Database | undefined;
  try {
    database = openSqlite(path).exec(SCHEMA);
    const insert = database.prepare('INSERT INTO tiles VALUES (?, ?, ?, ?)');
    for await (const {
      address: { z, x, y },
      bytes,
    } of tiles)
      insert.run(z, x, 2 ** z - 1 - y, format === 'mvt' ? gzipSync(bytes) : bytes);
    const { vector_layers, ...plain } = metadata();
    const items = {
      ...plain,
      format: format === 'mvt' ? 'pbf' : format,
      type: 'overlay',
      ...(vector_layers && { json: JSON.stringify({ vector_layers }) }),
    };
    for (const [name, value] of Object.entries(items))
      database.prepare('INSERT INTO metadata VALUES (?, ?)').run(name, String(value));
    database.exec('COMMIT');
  } catch (error) {
    throw (error as Error).name === 'SqliteError' || !database
      ? new TiletideError(`${path}: ${messageOf(error)}`, { cause: error })
      : error;
  } finally {
    database?.close();
  }
}
