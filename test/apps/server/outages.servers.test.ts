import cassandra from 'cassandra-driver';
import { expect, onTestFinished, test, vi } from 'vitest';
import { open } from '../../support/helpers.js';
import { jsonOf, listen, serveLive } from '../../support/http.js';
import { startProxy } from '../../support/proxy.js';
import { clusterOptions, skipWithoutServers, unique } from '../../support/servers.js';

skipWithoutServers();

const POINT = { x: 10, y: 50 };

/** A worker with direct connections, and a server that reaches one of them through a proxy. */
async function serveThroughProxy(server) {
  const options = clusterOptions();
  const name = unique('served');
  const proxy = await startProxy(options[server]);
  const { add } = await serveLive({ name }, options);
  await add([POINT]);
  const { url } = await (await open({ ...options, [server]: proxy.address })).serve({ port: 0 });
  const layer = `${url}/layers/${name}`;
  const count = async () => (await jsonOf(`${layer}/tiles/0/0/0.json`)).bins?.[0][2];
  expect(await count()).toBe(1);
  return { proxy, add, layer, count, readiness: () => jsonOf(`${url}/readyz`) };
}

test.each(['is cut', 'goes silent'])(
  'a server whose feed %s stops serving from its cache, and its clients miss nothing',
  async (fault) => {
    const { proxy, add, layer, count, readiness } = await serveThroughProxy('kafka');
    const client = await listen(`${layer}/events?zoom=0`);
    if (fault === 'is cut') {
      proxy.down = true;
      proxy.cut();
    } else {
      proxy.loseResponses = true;
    }
    await expect.poll(readiness).toMatchObject({ status: 'degraded' });
    for (const expected of [2, 3]) {
      await add([POINT]);
      expect(await count()).toBe(expected);
    }
    expect(await jsonOf(layer)).toMatchObject({ live: false, accepted: 3 });

    proxy.down = proxy.loseResponses = false;
    proxy.cut();
    await expect.poll(readiness).toEqual({ status: 'ok' });
    await expect.poll(() => client.named('tile-changed').at(-1)?.max).toBe(3);
  },
);

test('an unreachable store gives 503, until it is back', async () => {
  const { proxy, layer, count, readiness } = await serveThroughProxy('cassandra');
  proxy.down = true;
  proxy.cut();
  await expect
    .poll(() => jsonOf(`${layer}/tiles/1/1/0.png`).catch(() => 'a picture'))
    .toMatchObject({ statusCode: 503, message: expect.stringContaining('Cassandra at') });
  expect(await readiness()).toMatchObject({ statusCode: 503 });
  proxy.down = false;
  await expect.poll(count).toBe(1);
});

test.each([1, 2])(
  'a store that is cut off as client %i of a connection warms up has an outage',
  async (nth) => {
    const options = clusterOptions();
    const proxy = await startProxy(options.cassandra);
    const { _warmup: warmUp } = cassandra.Client.prototype;
    let clients = 0;
    const spy = vi.spyOn(cassandra.Client.prototype, '_warmup').mockImplementation(async function () {
      await warmUp.call(this);
      if (++clients !== nth) return;
      proxy.down = true;
      proxy.cut();
      await vi.waitUntil(() => this.controlConnection.host === null);
    });
    onTestFinished(() => spy.mockRestore());
    const tiletide = await open({ cassandra: proxy.address });
    await expect(tiletide.layers()).rejects.toMatchObject({
      name: 'OutageError',
      message: expect.stringContaining('does not answer'),
    });
    expect(spy.mock.contexts.map(({ isShuttingDown }) => isShuttingDown)).toEqual(Array(nth).fill(true));
    proxy.down = false;
    expect(await tiletide.layers()).toEqual([]);
  },
);
