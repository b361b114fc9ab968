import cassandra from 'cassandra-driver';
import { Host } from 'cassandra-driver/lib/host.js';
import { expect, onTestFinished, test, vi } from 'vitest';
import { connectTo } from '../../../src/adapters/cassandra/cassandra-connection.js';

/** The driver finds nodes of these versions, without a connection. */
async function connectToNodes(...versions) {
  const nodes = versions.map((cassandraVersion, at) =>
    Object.assign(Object.create(Host.prototype), {
      address: `node${at}:9042`,
      datacenter: 'dc',
      cassandraVersion,
    }),
  );
  const connect = vi.spyOn(cassandra.Client.prototype, 'connect').mockImplementation(async function () {
    this.hosts = { values: () => nodes };
  });
  const shutdown = vi.spyOn(cassandra.Client.prototype, 'shutdown').mockResolvedValue();
  onTestFinished(() => [connect, shutdown].forEach((spy) => spy.mockRestore()));
  return connectTo({ hosts: ['node0:9042'], keyspace: 'k' });
}

test('a cluster with a node before 5.0 is refused by that node', async () => {
  await expect(connectToNodes('5.0.9', '4.1.7')).rejects.toMatchObject({
    name: 'TiletideError',
    message: 'Cassandra at node1:9042 has version 4.1.7; expected 5.0 or later',
  });
});

test('later nodes pass, and so do those that state no version', async () => {
  expect((await connectToNodes('5.0-rc1', '10.0.0', null)).replicas).toEqual({ dc: 3 });
});
