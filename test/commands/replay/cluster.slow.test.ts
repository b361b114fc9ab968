import cassandra from 'cassandra-driver';
import { expect, onTestFinished, test } from 'vitest';
import {
  csvOf,
  expectSameRows,
  exportedRows,
  fileWith,
  open,
  randomPoints,
  runInBackground,
} from '../../support/helpers.js';
import { referenceRows, upTo } from '../../support/reference.js';
import { clusterOptions, servers, skipWithoutServers, unique, withAdmin } from '../../support/servers.js';
import { describeReplay } from './replay-cases.js';

skipWithoutServers();

describeReplay(clusterOptions);

test('partitions that are added to a topic are picked up', async () => {
  const tiletide = await open(clusterOptions());
  const name = unique('grown');
  const points = randomPoints(600, 1);
  const accepted = async () => (await tiletide.status(name)).accepted;
  await tiletide.publish(name, points.slice(0, 300), { partitions: 2 });
  await tiletide.add({ name, x: 'x', y: 'y', levels: '0-4' });
  runInBackground(tiletide, []);
  await expect.poll(accepted).toBe(300);
  await withAdmin(async (admin) => {
    await admin.createPartitions({ topicPartitions: [{ topic: name, count: 5 }] });
    await expect.poll(() => admin.fetchTopicOffsets(name)).toHaveLength(5);
    await tiletide.publish(name, points.slice(300));
    expect((await admin.fetchTopicOffsets(name)).filter(({ high }) => high !== '0')).toHaveLength(5);
  });
  await expect.poll(accepted).toBe(600);
  expectSameRows(await exportedRows(tiletide, name), referenceRows(points, { levels: upTo(4) }));
  expect(await tiletide.verify(name)).toMatchObject({ ok: true });
});

test("pruning drops a generation's table, and leaves no snapshot of it", async () => {
  const options = clusterOptions();
  const tiletide = await open(options);
  const build = () =>
    tiletide.build({ name: 'p', x: 'x', y: 'y', levels: '0-8' }, [
      fileWith('p.csv', csvOf(randomPoints(500, 2))),
    ]);
  await build();
  const { generation } = await build();
  await tiletide.prune();

  const client = new cassandra.Client({ contactPoints: [servers.cassandra], localDataCenter: 'datacenter1' });
  onTestFinished(() => client.shutdown());
  const tablesIn = async (view) =>
    (await client.execute(`SELECT keyspace_name, table_name FROM ${view}`)).rows
      .filter((row) => row.keyspace_name === options.namespace)
      .map((row) => row.table_name);
  expect(await tablesIn('system_schema.tables')).toEqual(['blocks', 'documents', `tiles_${generation}`]);
  expect(await tablesIn('system_views.snapshots')).toEqual([]);
});
