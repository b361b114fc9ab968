// The stores that can take the place of the embedded one. The flags, the settings and the library all follow this list.
import { cassandra, type CassandraOptions } from './cassandra/cassandra-settings.js';
import { s3, type S3Options } from './s3/s3-settings.js';

export const STORES = [cassandra, s3];

/** The settings of all those stores together. */
export type StoreOptions = CassandraOptions & S3Options;
