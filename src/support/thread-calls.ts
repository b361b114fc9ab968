// Calls between threads. A Buffer arrives as a plain Uint8Array, with a copy of all the memory behind it.
import type { MessagePort, Worker } from 'node:worker_threads';
import { type BirpcReturn, createBirpc } from 'birpc';

const NO_TIMEOUT = -1;

export function callsOver<Remote extends object>(
  port: MessagePort | Worker,
  local: object,
  /** Lists the memory in a message that is moved, and not copied. */
  movedIn: (message: unknown) => ArrayBuffer[] = (): ArrayBuffer[] => [],
): BirpcReturn<Remote, object> {
  return createBirpc<Remote, object>(local, {
    post: (message) => port.postMessage(message, movedIn(message)),
    on: (listener) => port.on('message', listener),
    timeout: NO_TIMEOUT,
  });
}

export function asBuffer({ buffer, byteOffset, length }: Uint8Array): Buffer {
  return Buffer.from(buffer, byteOffset, length);
}
