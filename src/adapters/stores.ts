// The stores that can take the place of the embedded one. The flags, the settings and the library all follow this list.
import { cassandra, type CassandraOptions } from './cassandra/cassandra-settings.js';

export const STORES = [cassandra];

/** The settings of all those stores together. */
export type StoreOptions = CassandraOptions;
