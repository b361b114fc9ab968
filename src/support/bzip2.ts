import { ByteWriter } from './bytes.js';
import { ExpansionError } from './errors.js';
import { loadLibrary } from './on-demand.js';

interface Bzip2 {
  decode(packed: Buffer, output: { writeByte(byte: number): void }): void;
}

/** Throws for damaged data, and for data that holds more than `limit` bytes. */
export function expandBzip2(packed: Buffer, limit: number): Buffer {
  const writer = new ByteWriter();
  (loadLibrary('seek-bzip') as Bzip2).decode(packed, {
    writeByte(byte) {
      if (writer.length >= limit) throw new ExpansionError(limit);
      writer.byte(byte);
    },
  });
  return writer.view();
}
