import type { LogReader, ReadRange } from '../ports/log.js';

const WAIT_MS = 500;

/** Reads the values of a short range of offsets into memory. */
export async function readRange(
  reader: LogReader,
  { partition, from, to }: Required<ReadRange>,
): Promise<Buffer[]> {
  const messages: Buffer[] = [];
  for (let next = from; next < to;) {
    for (const chunk of await reader.read([{ partition, from: next, to }], { waitMs: WAIT_MS })) {
      for (let index = 0; index < chunk.records.length; index++) messages.push(chunk.records.record(index));
      next = chunk.next;
    }
  }
  return messages;
}
