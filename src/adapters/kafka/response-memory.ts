import type { OnReadOpts } from 'node:net';
import { ByteWriter } from '../../support/bytes.js';

const READ_BYTES = 256 * 1024;
const LENGTH_BYTES = 4;
/**
 * A response under this size is never overwritten: the connection hands its memory over, and starts with new
 * memory.
 */
const SMALL_BYTES = 64 * 1024;

/**
 * Reads a connection's large responses into the same memory, so each is valid only until the next one comes.
 * New memory for each would cost a page fault for every 4 KiB, and a full collection for every 64 MiB.
 */
export function readIntoKeptMemory(onResponses: (bytes: Buffer) => void): OnReadOpts {
  const buffer = Buffer.allocUnsafeSlow(READ_BYTES);
  let gathered = new ByteWriter();
  function callback(length: number): boolean {
    gathered.copy(buffer, 0, length);
    const size = gathered.length < LENGTH_BYTES ? Infinity : LENGTH_BYTES + gathered.bytes.readInt32BE(0);
    if (gathered.length < size) return true;
    const bytes = gathered.view();
    if (size < SMALL_BYTES || bytes.length > size) gathered = new ByteWriter();
    else gathered.length = 0;
    onResponses(bytes.subarray(0, size));
    if (bytes.length > size && size >= LENGTH_BYTES) {
      bytes.copy(buffer, 0, size);
      callback(bytes.length - size);
    }
    return true;
  }
  return { buffer, callback };
}
