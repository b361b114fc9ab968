import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** How Kafka's responses spell an address. */
function kafkaAddress(port) {
  const bytes = Buffer.from('127.0.0.1    ');
  bytes.writeInt32BE(port, 9);
  return bytes;
}

/** A loopback proxy in front of a test's own server, which can go down and come back. */
export async function startProxy(address) {
  const target = Number(/127\.0\.0\.1:(\d+)/.exec(address)[1]);
  const sockets = new Set();
  const proxy = {
    address: '',
    down: false,
    loseResponses: false,
    cut: () => sockets.forEach((socket) => socket.destroy()),
  };

  const server = createServer((client) => {
    if (proxy.down) return client.destroy();
    const upstream = connect(target, '127.0.0.1');
    for (const socket of [client, upstream]) {
      sockets.add(socket.setNoDelay());
      socket
        .on('error', () => {})
        .on('close', () => (sockets.delete(socket), client.destroy(), upstream.destroy()));
    }
    client.pipe(upstream);
    upstream.on('data', (bytes) => {
      // A broker tells its clients where to find it, and that must be here too.
      for (let at; (at = bytes.indexOf(kafkaAddress(target))) >= 0;) kafkaAddress(port).copy(bytes, at);
      if (!proxy.loseResponses) client.write(bytes);
    });
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address();
  onTestFinished(() => (proxy.cut(), void server.close()));
  proxy.address = address.replace(`:${target}`, `:${port}`);
  return proxy;
}
