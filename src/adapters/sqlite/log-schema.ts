export const LOG_SCHEMA = `
  CREATE TABLE IF NOT EXISTS identity (id TEXT NOT NULL);
  INSERT INTO identity SELECT lower(hex(randomblob(8))) WHERE NOT EXISTS (SELECT 1 FROM identity);
  CREATE TABLE IF NOT EXISTS topics (topic TEXT PRIMARY KEY, id TEXT NOT NULL) WITHOUT ROWID;
  CREATE TABLE IF NOT EXISTS partitions (
    topic TEXT NOT NULL, partition INTEGER NOT NULL, start INTEGER NOT NULL, end INTEGER NOT NULL, retention_ms INTEGER NOT NULL,
    PRIMARY KEY (topic, partition)) WITHOUT ROWID;
  CREATE TABLE IF NOT EXISTS batches (
    topic TEXT NOT NULL, partition INTEGER NOT NULL, end INTEGER NOT NULL, time INTEGER NOT NULL, bytes BLOB NOT NULL,
    PRIMARY KEY (topic, partition, end));
  CREATE TABLE IF NOT EXISTS members (
    name TEXT NOT NULL, member TEXT NOT NULL, expires INTEGER NOT NULL,
    PRIMARY KEY (name, member)) WITHOUT ROWID`;

/** A file of format 1 may lack these tables, and an older Tiletide ignores them. */
export const LOG_ADDITIONS = `
  CREATE TABLE IF NOT EXISTS size_limits (topic TEXT PRIMARY KEY, bytes INTEGER) WITHOUT ROWID`;

export const SELECT_OFFSETS = 'SELECT start, end FROM partitions WHERE topic = ? ORDER BY partition';
