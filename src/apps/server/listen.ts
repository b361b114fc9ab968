import type { AddressInfo, Socket } from 'node:net';
import type { FastifyInstance } from 'fastify';
import { TiletideError } from '../../support/errors.js';

const CLOSE_GRACE_MS = 5000;
const DEFAULT_MAX_CONNECTIONS = 20_000;
const REFUSED_LINGER_MS = 1000;
/** After a restart, all open maps connect again at once. */
const BACKLOG = 8192;

export interface ListenOptions {
  /** The address to listen on. The default is 127.0.0.1. */
  host?: string;
  /** The port to listen on. The default is 8080, and 0 takes any free port. */
  port?: number;
  /** The most connections that may be open at once. Further connections get a 503. The default is 20,000. */
  maxConnections?: number;
}

export interface Server {
  /** The server's base URL, such as `http://127.0.0.1:8080`. */
  url: string;
  close(): Promise<void>;
}

/** Starts listening. Calls `release` once the server has closed, or has failed to start. */
export async function listen(
  app: FastifyInstance,
  options: ListenOptions,
  release: () => void,
): Promise<Server> {
  const { host = '127.0.0.1', port = 8080, maxConnections = DEFAULT_MAX_CONNECTIONS } = options;
  limitConnections(app, maxConnections);
  await app.listen({ host, port, backlog: BACKLOG }).catch((error: unknown) => {
    release();
    const { code, message } = error as NodeJS.ErrnoException;
    const reason = code === 'EADDRINUSE' ? 'it is in use; choose another with --port' : message;
    throw new TiletideError(`cannot listen on port ${port} of ${host}: ${reason}`, { cause: error });
  });
  return {
    url: `http://${host.includes(':') ? `[${host}]` : host}:${(app.server.address() as AddressInfo).port}`,
    async close(): Promise<void> {
      const timer = setTimeout(() => app.server.closeAllConnections(), CLOSE_GRACE_MS);
      await app.close();
      clearTimeout(timer);
      release();
    },
  };
}

/** Answers connections beyond the limit with a 503. Node's own limit would drop them without a response. */
function limitConnections({ server }: FastifyInstance, limit: number): void {
  const message = `this server has its limit of ${limit} connections open`;
  const body = JSON.stringify({ statusCode: 503, error: 'Service Unavailable', message });
  const head = [
    'HTTP/1.1 503 Service Unavailable',
    'connection: close',
    'retry-after: 1',
    'content-type: application/json',
  ];
  const handlers = server.listeners('connection') as ((socket: Socket) => void)[];
  let open = 0;
  server.removeAllListeners('connection').on('connection', (socket: Socket) => {
    if (open >= limit) {
      socket.on('error', () => undefined).resume();
      socket.end(`${head.join('\r\n')}\r\ncontent-length: ${body.length}\r\n\r\n${body}`);
      setTimeout(() => socket.destroy(), REFUSED_LINGER_MS).unref();
      return;
    }
    open++;
    socket.on('close', () => open--);
    for (const handler of handlers) handler.call(server, socket);
  });
}
