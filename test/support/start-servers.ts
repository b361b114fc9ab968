import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { pipeline } from 'node:stream/promises';
import pLimit from 'p-limit';
import { QUICK_START } from '../../stack/java-process.js';
import { NO_ROUTE, startDisposableStack } from '../../stack/stack.js';

/** The registry's in-memory database fails simultaneous writes, so the tests reach it through a queue. */
async function queueBefore(registry) {
  const { hostname, port, pathname } = new URL(registry);
  const inTurn = pLimit(1);
  async function forward(incoming, outgoing) {
    const { url: path, method, headers } = incoming;
    const passed = request({ hostname, port, path, method, headers, agent: false });
    const [[answer]] = await Promise.all([once(passed, 'response'), pipeline(incoming, passed)]);
    await pipeline(answer, outgoing.writeHead(answer.statusCode, answer.headers));
  }
  const queue = createServer((incoming, outgoing) =>
    inTurn(forward, incoming, outgoing).catch(() => outgoing.destroy()),
  );
  await once(queue.listen(0, '127.0.0.1').unref(), 'listening');
  return `http://127.0.0.1:${queue.address().port}${pathname}`;
}

export default async function startServers({ provide }) {
  const stack = await startDisposableStack(QUICK_START);
  if (!stack && process.env.CI === 'true') throw new Error(`CI must run every test, but ${NO_ROUTE}`);
  if (!stack) console.warn(`Skipping the tests on Kafka and Cassandra: ${NO_ROUTE}.`);
  provide(
    'servers',
    stack ? { ...stack.addresses, registry: await queueBefore(stack.addresses.registry) } : null,
  );
  return stack?.stop;
}
