import { NO_ROUTE, startDisposableStack } from '../../stack/stack.js';

export default async function startServers({ provide }) {
  const stack = await startDisposableStack();
  if (!stack && process.env.CI === 'true') throw new Error(`CI must run every test, but ${NO_ROUTE}`);
  if (!stack) console.warn(`Skipping the tests on Kafka and Cassandra: ${NO_ROUTE}.`);
  provide('servers', stack?.addresses ?? null);
  return stack?.stop;
}
