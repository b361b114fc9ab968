// The document that names the writers' data centre. It is read before there is a store to read it through.
import type cassandra from 'cassandra-driver';

export const RECORD_KEY = "owner = 'catalog' AND name = 'datacenter'";

/** Builds the query for the record. A client that has not chosen a keyspace must pass one. */
export function selectRecord(keyspace?: string): string {
  const table = keyspace === undefined ? 'documents' : `"${keyspace}".documents`;
  return `SELECT text FROM ${table} WHERE ${RECORD_KEY}`;
}

export function recordOf(datacenter: string): string {
  return JSON.stringify({ format: 1, value: { writers: datacenter } });
}

export function recordedIn(rows: cassandra.types.Row[]): string | undefined {
  const text = rows.at(0)?.text as string | null | undefined;
  return text ? (JSON.parse(text) as { value: { writers: string } }).value.writers : undefined;
}
