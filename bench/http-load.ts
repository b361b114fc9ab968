// A load generator that only counts bytes. One that reads bodies is slower than the servers, and hides their difference.
import { connect } from 'node:net';

export const CONNECTIONS = 32;

const SECONDS = 3;
const HEAD_BYTES = 1024;

export async function requestsPerSecond(url: string, nextPath?: () => string): Promise<number> {
  const { hostname, port, pathname } = new URL(url);
  const buffer = Buffer.alloc(2 ** 18);
  const started = performance.now();
  let answered = 0;
  const keepAsking = (): Promise<void> =>
    new Promise((resolve, reject) => {
      let awaited = 0;
      const ask = (): void => {
        if (performance.now() - started < SECONDS * 1000)
          socket.write(`GET ${nextPath?.() ?? pathname} HTTP/1.1\r\nhost: ${hostname}\r\n\r\n`);
        else socket.end(resolve);
      };
      const onBytes = (count: number): boolean => {
        if (awaited === 0) {
          const head = /^HTTP\/1.1 200 [^]*?content-length: (\d+)[^]*?\r\n\r\n/i.exec(
            buffer.toString('latin1', 0, Math.min(count, HEAD_BYTES)),
          );
          if (!head) socket.destroy(new Error(`${url} did not answer with 200 and a length`));
          awaited = head ? head[0].length + Number(head[1]) : Infinity;
        }
        if ((awaited -= count) > 0) return true;
        answered++;
        ask();
        return true;
      };
      const socket = connect(
        { host: hostname, port: Number(port), noDelay: true, onread: { buffer, callback: onBytes } },
        ask,
      ).on('error', reject);
    });
  await Promise.all(Array.from({ length: CONNECTIONS }, keepAsking));
  return (answered * 1000) / (performance.now() - started);
}
