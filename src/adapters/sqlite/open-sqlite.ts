import type Sqlite from 'better-sqlite3';
import { messageOf, TiletideError } from '../../support/errors.js';
import { loadLibrary } from '../../support/on-demand.js';

/** Matches the errors that arise if install scripts were skipped, or Node was upgraded after the install. */
const NOT_BUILT = /Could not locate the bindings file|NODE_MODULE_VERSION/;

export function openSqlite(path: string, options?: Sqlite.Options): Sqlite.Database {
  try {
    return new (loadLibrary('better-sqlite3') as typeof Sqlite)(path, options);
  } catch (error) {
    if (!NOT_BUILT.test(messageOf(error))) throw error;
    throw new TiletideError(
      `SQLite has not been built for Node ${process.versions.node}; run \`npm rebuild better-sqlite3\`, with its install script allowed`,
      { cause: error },
    );
  }
}
