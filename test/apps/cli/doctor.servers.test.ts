import { expect, test } from 'vitest';
import { commandIn } from '../../support/command.js';
import { CAUGHT_UP, folderWith, open } from '../../support/helpers.js';
import { clusterOptions, skipWithoutServers, unique, withAdmin } from '../../support/servers.js';

skipWithoutServers();

const troubles = ({ findings }, ...levels) =>
  findings.filter(({ level }) => levels.includes(level)).map(({ service, check }) => `${service} ${check}`);

test('on new servers it finds only what a single node lacks, and creates nothing', async () => {
  const options = clusterOptions();
  const tiletide = await open(options);
  for (let round = 0; round < 2; round++) {
    const diagnosis = await tiletide.doctor();
    expect([diagnosis.ok, troubles(diagnosis, 'warning', 'problem')]).toEqual([
      true,
      ['log replicas', 'store replicas'],
    ]);
    expect(diagnosis.findings).toContainEqual(
      expect.objectContaining({ message: expect.stringContaining('will get a replication') }),
    );
  }
  const topics = await withAdmin((admin) => admin.listTopics());
  expect(topics.filter((topic) => topic.startsWith(options.namespace))).toEqual([]);
});

test("it names the settings of a layer's topic that break the guarantee, and what to change", async () => {
  const options = clusterOptions();
  const name = unique('risky');
  const config = {
    'unclean.leader.election.enable': 'true',
    'cleanup.policy': 'compact,delete',
    'retention.ms': '60000',
  };
  const configEntries = Object.entries(config).map(([key, value]) => ({ name: key, value }));
  await withAdmin((admin) =>
    admin.createTopics({ topics: [{ topic: name, configEntries }], waitForLeaders: false }),
  );
  await (await open(options)).run([{ name, x: 'x', y: 'y', levels: 0 }], CAUGHT_UP);

  const command = commandIn(folderWith(), options);
  const { status, stdout } = await command.run('doctor', '--json', '--topic', 'no-such-topic');
  const diagnosis = JSON.parse(stdout);
  expect([status, troubles(diagnosis, 'problem')]).toEqual([
    1,
    ['log unclean-election', 'log compaction', 'log topics'],
  ]);
  expect(troubles(diagnosis, 'warning')).toContain('log retention');
  expect((await command.run('doctor')).stdout).toMatch(
    /problem +risky_\w+ allows unclean .*\n +→ set unclean.leader.election.enable=false on it/,
  );
});

test('it checks the other servers when one does not answer', async () => {
  const diagnosis = await (
    await open({ ...clusterOptions(), kafka: '127.0.0.1:1', cassandraReplicas: 3 })
  ).doctor();
  expect(troubles(diagnosis, 'problem')).toEqual(['log connection', 'store replicas']);
  expect(troubles(diagnosis, 'ok')).toContain('registry connection');
});

test.each(['avro', 'protobuf'])('it misses the registry of a layer that reads %s', async (format) => {
  const tiletide = await open();
  await tiletide.add({ name: 'p', source: { format }, x: 'x', y: 'y', levels: 0 });
  expect(troubles(await tiletide.doctor(), 'problem')).toEqual(['layers registry']);
});
