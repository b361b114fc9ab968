// Two Cassandra nodes, each a data centre of its own.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { prepareCassandra } from '../../stack/cassandra.js';
import { freePort } from '../../stack/java-process.js';
import { commandIn } from '../support/command.js';
import { CAUGHT_UP, folderWith, open } from '../support/helpers.js';
import { hasJava } from '../support/jars.js';
import { Node } from './cluster.js';
import { withRetries } from './outcome.js';

const HOSTS = { east: '127.0.0.1', west: '127.0.0.2' };
const LAYER = { name: 'p', x: 'x', y: 'y', levels: 0 };

describe.runIf(hasJava())('two data centres', () => {
  const home = mkdtempSync(join(tmpdir(), 'tiletide-centres-'));
  const nodes = {};
  let port;

  beforeAll(async () => {
    port = await freePort();
    const storagePort = await freePort();
    for (const [datacenter, host] of Object.entries(HOSTS)) {
      mkdirSync(join(home, datacenter));
      // Unlike the other clusters', these nodes have the default, which the doctor is to find.
      const settings = { commitlog_sync: 'periodic', commitlog_sync_period: '100ms' };
      const node = { host, hosts: Object.values(HOSTS), storagePort, datacenter, settings };
      nodes[datacenter] = new Node(await prepareCassandra(join(home, datacenter), port, node));
    }
    await Promise.all(Object.values(nodes).map((node) => node.start()));
  });

  afterAll(async () => {
    await Promise.all(Object.values(nodes).map((node) => node.kill()));
    rmSync(home, { recursive: true, force: true });
  });

  const at = (keyspace, ...centres) =>
    `${centres.map((centre) => `${HOSTS[centre]}:${port}`).join()}/${keyspace}`;

  test('a keyspace without replicas in a data centre is refused there, and is found from hosts in both', async () => {
    await withRetries(async () => (await open({ cassandra: at('western', 'west') })).layers());
    await expect
      .poll(async () =>
        (await open({ cassandra: at('western', 'east') })).layers().catch(({ message }) => message),
      )
      .toContain('has no replicas in the data centre "east"');
    expect(await (await open({ cassandra: at('western', 'east', 'west') })).datacenters()).toEqual({
      writers: null,
      local: 'west',
    });
  });

  test('all writers use the one that wrote first, until the other takes over', async () => {
    const shared = { data: folderWith(), cassandraReplicas: 'east:1,west:1' };
    const inWest = await open({ ...shared, cassandra: at('both', 'west') });
    await inWest.publish('p', [{ x: 1, y: 1 }]);
    await inWest.run([LAYER], CAUGHT_UP);
    for (let round = 0; round < 6; round++) {
      const anywhere = await open({ ...shared, cassandra: at('both', 'east', 'west') });
      expect(await anywhere.datacenters()).toEqual({ writers: 'west', local: 'west' });
    }

    const inEast = await open({ ...shared, cassandra: at('both', 'east') });
    await expect.poll(async () => (await inEast.status('p')).accepted).toBe(1);
    const refusal = 'this keyspace is written in the data centre "west", and this process uses "east"';
    await expect(inEast.run(['p'], CAUGHT_UP)).rejects.toThrow(refusal);
    await expect(inEast.delete('p')).rejects.toThrow(refusal);
    const problems = (await inEast.doctor()).findings.filter(({ level }) => level === 'problem');
    expect(problems.map(({ check }) => check)).toEqual(['durability', 'datacenter']);

    await nodes.west.kill();
    const command = commandIn(shared.data, { data: shared.data, cassandra: at('both', 'east') });
    expect(await command.ok('datacenter', '--take-over')).toBe(
      'Writers use east, and this process uses east.\n',
    );
    await inEast.publish('p', [{ x: 1, y: 1 }]);
    await inEast.run(['p'], CAUGHT_UP);
    expect(await inEast.verify('p')).toMatchObject({ ok: true, counts: { stored: { accepted: 2 } } });
  });
});
