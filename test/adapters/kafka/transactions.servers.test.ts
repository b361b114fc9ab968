import { expect, onTestFinished, test } from 'vitest';
import { open, runInBackground } from '../../support/helpers.js';
import { clusterOptions, plainKafka, skipWithoutServers, unique } from '../../support/servers.js';

skipWithoutServers();

test('records behind an open transaction count as lag', async () => {
  const tiletide = await open(clusterOptions());
  const name = unique('open');
  await tiletide.publish(name, [{ x: 1, y: 1 }], { partitions: 1 });
  runInBackground(tiletide, [{ name, x: 'x', y: 'y', levels: 0 }]);
  const producer = plainKafka().producer({
    transactionalId: name,
    idempotent: true,
    maxInFlightRequests: 1,
    transactionTimeout: 200_000,
  });
  await producer.connect();
  onTestFinished(() => producer.disconnect());
  const transaction = await producer.transaction();
  await transaction.send({
    topic: name,
    messages: [{ value: '{"x":2,"y":2}', timestamp: String(Date.now() - 60_000) }],
  });
  await tiletide.publish(name, [{ x: 3, y: 3 }]);

  await expect
    .poll(() => tiletide.status(name))
    .toMatchObject({ accepted: 1, lag: 2, uncommitted: 2, state: 'behind' });
  expect((await tiletide.status(name)).lagSeconds).toBeGreaterThanOrEqual(60);
  await transaction.commit();
  await expect
    .poll(() => tiletide.status(name))
    .toMatchObject({ accepted: 3, lag: 0, lagSeconds: 0, uncommitted: 0, state: 'current' });
});
