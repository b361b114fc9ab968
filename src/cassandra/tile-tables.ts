import { createHash } from 'node:crypto';
import cassandra from 'cassandra-driver';
import type { DocumentKey, Store } from '../ports/store.js';
import { CorruptDataError, quote } from '../support/errors.js';
import { type CassandraClient, MissingTableError } from './cassandra-client.js';

// A block is a partition, so its tiles are read and written in one request, and no partition outgrows 64 tiles.
const DEFINITION = `(block bigint, slot int, summary blob, data blob, PRIMARY KEY (block, slot))
  WITH compaction = {'class': 'UnifiedCompactionStrategy', 'scaling_parameters': 'T4'} AND allow_auto_snapshot = false`;

/** Each generation's tiles have a table. Dropping one frees its space at once, where deleted rows await a compaction. */
export class TileTables {
  constructor(
    private readonly client: CassandraClient,
    private readonly documents: Pick<Store, 'readDocument' | 'putDocument'>,
  ) {}

  async create(generation: string): Promise<void> {
    // With a fixed id, a repeat on another node cannot make a second table of the same name.
    const id = new cassandra.types.Uuid(createHash('sha256').update(generation).digest().subarray(0, 16));
    await this.client.define(
      `CREATE TABLE IF NOT EXISTS ${tableOf(generation)} ${DEFINITION} AND ID = '${id.toString()}'`,
    );
    await this.documents.putDocument(markOf(generation), { version: 1, text: '' });
  }

  /** To be called once the generation's documents are gone. */
  drop(generation: string): Promise<void> {
    return this.client.define(`DROP TABLE IF EXISTS ${tableOf(generation)}`);
  }

  /** Gives nothing for a generation that has been dropped. A node that has yet to hear of a new one is an outage. */
  async use<T>(generation: string, action: (table: string) => Promise<T[]>): Promise<T[]> {
    try {
      return await action(tableOf(generation));
    } catch (error) {
      if (error instanceof MissingTableError && !(await this.documents.readDocument(markOf(generation))))
        return [];
      throw error;
    }
  }
}

function tableOf(generation: string): string {
  if (/^[0-9a-f]{16}$/.test(generation)) return `tiles_${generation}`;
  throw new CorruptDataError(`${quote(generation)} is not the id of a generation`);
}

/** The document that says that the table exists. */
function markOf(generation: string): DocumentKey {
  return { owner: generation, name: 'table' };
}
