import { createHash } from 'node:crypto';
import cassandra from 'cassandra-driver';
import { LRUCache } from 'lru-cache';
import { generationDocument } from '../../model/catalog/generation.js';
import { BLOCK_BUCKETS, type Buckets } from '../../model/layer/layout.js';
import type { DocumentKey, Store } from '../../model/ports/store.js';
import { CorruptDataError, quote } from '../../support/errors.js';
import { type CassandraClient, MissingTableError } from './cassandra-client.js';
import { type RowLimits, rowLimitsOf } from './row-limits.js';

const OPTIONS = `compaction = {'class': 'UnifiedCompactionStrategy', 'scaling_parameters': 'T4'} AND allow_auto_snapshot = false`;
const REMEMBERED_GENERATIONS = 1000;

// A bucket is a partition, so its tiles are read and written in one request, and no partition grows without bound.
// `slice` and `block` are the bucket's first, `slot` counts tiles from there, and `step` counts slices.
const PLAIN = { tiles: '(block bigint, slot int, summary blob, data blob, PRIMARY KEY (block, slot))' };
const SLICED = {
  tiles:
    '(slice bigint, block bigint, slot int, summary blob, data blob, PRIMARY KEY ((slice, block), slot))',
  blocks: '(slice bigint, z int, shard int, block bigint, PRIMARY KEY ((slice, z, shard), block))',
  slices: '(bucket bigint, slice bigint, PRIMARY KEY (bucket, slice))',
};
const STEPPED = {
  ...SLICED,
  tiles:
    '(slice bigint, block bigint, slot int, step int, summary blob, data blob, PRIMARY KEY ((slice, block), slot, step))',
};

const PARTS =
  '(slice bigint, tile bigint, version bigint, checksum int, part int, data blob, PRIMARY KEY ((slice, tile), version, checksum, part))';

type TableNames = Record<keyof typeof SLICED | 'parts', string>;

export interface Tables extends TableNames, Buckets, RowLimits {
  /** Settles once this process has made sure that the table of parts exists. */
  partsCreated?: Promise<void>;
}

/**
 * Manages each generation's own tables: one for its tiles and, if it has time, two that list its slices and
 * blocks. Dropping a table frees its space at once, whereas deleted rows wait for a compaction.
 */
export class TileTables {
  private readonly known = new LRUCache<string, Tables>({ max: REMEMBERED_GENERATIONS });

  constructor(
    private readonly client: CassandraClient,
    private readonly documents: Store,
  ) {}

  async create(
    generation: string,
    sliced: boolean,
    { blocksPerBucket, tiersPerBucket }: Buckets,
  ): Promise<void> {
    for (const [kind, columns] of Object.entries(!sliced ? PLAIN : tiersPerBucket > 0 ? STEPPED : SLICED))
      await this.define(namesOf(generation)[kind as keyof TableNames], columns);
    const text = JSON.stringify({ blocksPerBucket, tiersPerBucket });
    await this.documents.putDocument(markOf(generation), { version: 1, text });
  }

  /** Creates the table of parts. That waits until it is first needed, since every table costs each node memory. */
  createParts(generation: string, tables: Tables): Promise<void> {
    const create = async (): Promise<void> => {
      await this.define(tables.parts, PARTS);
      // The generation may have been dropped meanwhile.
      if (!(await this.documents.readDocument(markOf(generation)))) await this.drop(generation);
    };
    return (tables.partsCreated ??= create().catch((error: unknown) => {
      tables.partsCreated = undefined;
      throw error;
    }));
  }

  /** Drops a generation's tables. Call it only once the generation's documents are gone. */
  async drop(generation: string): Promise<void> {
    for (const table of Object.values(namesOf(generation)))
      await this.client.define(`DROP TABLE IF EXISTS ${table}`);
  }

  /**
   * Runs an action on a generation's tables, or returns nothing if the generation has been dropped. A node that
   * has yet to hear of new tables causes an outage.
   */
  async use<T>(generation: string, action: (tables: Tables) => Promise<T[]>): Promise<T[]> {
    try {
      const tables = this.known.get(generation) ?? (await this.read(generation));
      return tables ? await action(tables) : [];
    } catch (error) {
      if (error instanceof MissingTableError && !(await this.read(generation))) return [];
      throw error;
    }
  }

  private define(table: string, columns: string): Promise<void> {
    // With a fixed id, a repeat on another node cannot make a second table of the same name.
    const id = new cassandra.types.Uuid(createHash('sha256').update(table).digest().subarray(0, 16));
    return this.client.define(
      `CREATE TABLE IF NOT EXISTS ${table} ${columns} WITH ${OPTIONS} AND ID = '${id.toString()}'`,
    );
  }

  private async read(generation: string): Promise<Tables | undefined> {
    const names = namesOf(generation);
    const mark = await this.documents.readDocument(markOf(generation));
    const tables = mark && {
      ...names,
      // The mark of format 1 is empty.
      ...(mark.text ? (JSON.parse(mark.text) as Buckets) : BLOCK_BUCKETS),
      ...rowLimitsOf((await generationDocument(this.documents, generation).read()).value),
    };
    this.known.set(generation, tables);
    return tables;
  }
}

function namesOf(generation: string): TableNames {
  if (/^[0-9a-f]{16}$/.test(generation))
    return {
      tiles: `tiles_${generation}`,
      blocks: `blocks_${generation}`,
      slices: `slices_${generation}`,
      parts: `parts_${generation}`,
    };
  throw new CorruptDataError(`${quote(generation)} is not the id of a generation`);
}

/** Returns the key of the document which says that a generation's tables exist, and what a bucket holds. */
function markOf(generation: string): DocumentKey {
  return { owner: generation, name: 'table' };
}
