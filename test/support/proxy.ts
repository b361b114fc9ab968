import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** How Kafka's responses spell an address. */
function kafkaAddress(port) {
  const bytes = Buffer.from('127.0.0.1    ');
  bytes.writeInt32BE(port, 9);
  return bytes;
}

/** A loopback proxy in front of a test's own server, which can go down and come back, and be slow. */
export async function openProxy(address, ownPort = 0) {
  const [, host, targetText] = /(127\.0\.0\.\d+):(\d+)/.exec(address);
  const target = Number(targetText);
  const sockets = new Set();
  const proxy = {
    address: '',
    down: false,
    loseResponses: false,
    /** A request that is under way when its connection is cut still arrives, this late. */
    delayMs: 0,
    cut: () => sockets.forEach((socket) => socket.destroy()),
    close: () => (proxy.cut(), void server.close()),
  };

  function inOrder() {
    let last = Promise.resolve();
    return (action) => {
      const due = proxy.delayMs > 0 && new Promise((resolve) => setTimeout(resolve, proxy.delayMs));
      last = last.then(() => due).then(action);
    };
  }

  const server = createServer((client) => {
    if (proxy.down) return client.destroy();
    const upstream = connect(target, host);
    const up = inOrder();
    const down = inOrder();
    for (const socket of [client, upstream]) socket.setNoDelay().on('error', () => {});
    sockets.add(client);
    client.on('data', (bytes) => up(() => upstream.write(bytes)));
    client.on('close', () => (sockets.delete(client), up(() => upstream.destroySoon())));
    upstream.on('close', () => down(() => client.destroySoon()));
    upstream.on('data', (bytes) => {
      // A broker tells its clients where to find it, and that must be here too.
      for (let at; (at = bytes.indexOf(kafkaAddress(target))) >= 0;) kafkaAddress(port).copy(bytes, at);
      if (!proxy.loseResponses) down(() => client.write(bytes));
    });
  });
  await new Promise((resolve) => server.listen(ownPort, host, resolve));
  const { port } = server.address();
  proxy.address = address.replace(`:${target}`, `:${port}`);
  return proxy;
}

/** For the length of one test. */
export async function startProxy(address) {
  const proxy = await openProxy(address);
  onTestFinished(proxy.close);
  return proxy;
}
