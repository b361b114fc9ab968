import { test } from 'vitest';
import { streamPostalCodesWithAKill } from '../../support/postal-job.js';
import { clusterOptions, skipWithoutServers, unique } from '../../support/servers.js';

skipWithoutServers();

test(
  'two workers on Kafka and Cassandra, one of them killed, tile the postal codes exactly',
  { timeout: 300_000 },
  () => streamPostalCodesWithAKill(clusterOptions(), unique('codes')),
);
