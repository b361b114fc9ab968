// Local quorums in two data centres do not overlap, so all writers must use the same one. The store records which.
import cassandra from 'cassandra-driver';
import type { Datacenters } from '../../model/ports/store.js';
import { OutageError, quote, TiletideError } from '../../support/errors.js';
import type { CassandraClient } from './cassandra-client.js';
import { RECORD_KEY, recordedIn, recordOf, selectRecord } from './datacenter-record.js';

const { consistencies } = cassandra.types;

/** A writer notices within this time that another data centre has taken over. */
const TRUST_MS = 5000;
const WRITE = `UPDATE documents SET version = 1, text = ? WHERE ${RECORD_KEY}`;

export class WritersDatacenter {
  private admission?: { granted: Promise<void>; until: number };

  constructor(private readonly client: CassandraClient) {}

  /** Throws unless this process may write. The first process to ask makes its data centre that of all writers. */
  admit(): Promise<void> {
    if (this.admission && performance.now() < this.admission.until) return this.admission.granted;
    const granted = this.check().catch((error: unknown) => {
      this.admission = undefined;
      throw error;
    });
    this.admission = { granted, until: performance.now() + TRUST_MS };
    return granted;
  }

  async read(): Promise<Datacenters> {
    const rows = await this.client.rows({ query: selectRecord(), params: [] });
    return { writers: recordedIn(rows) ?? null, local: await this.client.datacenter() };
  }

  /**
   * Makes the local data centre that of the writers. No other data centre takes part, since the old one may be
   * lost.
   */
  async takeOver(): Promise<void> {
    const text = recordOf(await this.client.datacenter());
    await this.client.conditional({ query: `${WRITE} IF text != ?`, params: [text, text] });
    this.admission = undefined;
  }

  private async check(): Promise<void> {
    let { writers, local } = await this.read();
    if (writers === null) {
      const claim = { query: `${WRITE} IF text = null`, params: [recordOf(local)] };
      // All data centres vote, so that two first writers cannot both win. If too few are up, the local one decides.
      await this.client.conditional(claim, consistencies.serial).catch((error: unknown) => {
        if (!isUnavailable(error)) throw error;
        return this.client.conditional(claim);
      });
      ({ writers, local } = await this.read());
    }
    if (writers === null) throw new OutageError("Cassandra has yet to pass on the writers' data centre");
    if (writers !== local)
      throw new TiletideError(
        `this keyspace is written in the data centre ${quote(writers)}, and this process uses ${quote(local)}; ` +
          'set cassandraDatacenter, or move all writers with `tiletide datacenter --take-over`',
      );
  }
}

function isUnavailable(error: unknown): boolean {
  const { code } = ((error as Error).cause ?? {}) as { code?: unknown };
  return code === cassandra.types.responseErrorCodes.unavailableException;
}
