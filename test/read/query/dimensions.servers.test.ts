import { expect, test } from 'vitest';
import { CAUGHT_UP, open } from '../../support/helpers.js';
import { clusterOptions, skipWithoutServers, unique } from '../../support/servers.js';
import { expectFiltersExact } from './dimension-cases.js';

skipWithoutServers();

test('random filters and intervals are exact on Kafka and Cassandra', async () => {
  await expectFiltersExact(await open({ ...clusterOptions(), events: 'avro' }), unique('rides'), 'mean', 7);
});

test('a tile whose combinations outgrow a message and a row is stored whole', async () => {
  const tiletide = await open(clusterOptions());
  const name = unique('dense');
  const records = Array.from({ length: 120_000 }, (_, n) => ({
    x: 1,
    y: 1,
    a: n % 400,
    b: Math.floor(n / 400),
    v: Math.PI * n,
  }));
  await tiletide.publish(name, records, { partitions: 1 });
  const value = { aggregate: 'max', field: 'v' };
  await tiletide.run([{ name, x: 'x', y: 'y', levels: 0, bins: 1, value, dimensions: ['a', 'b'] }], {
    ...CAUGHT_UP,
    windowMs: 2000,
  });
  const { bins } = await tiletide.tile(name, { z: 0, x: 0, y: 0 }, { where: 'a == 7 and b < 100' });
  expect(bins).toEqual([[0, 0, Math.PI * (99 * 400 + 7)]]);
});
