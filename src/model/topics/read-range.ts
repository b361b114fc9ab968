import type { RecordColumns } from '../../formats/records/record-columns.js';
import type { LogReader, ReadRange } from '../ports/log.js';

const WAIT_MS = 500;

/** Yields the messages of a range of offsets, with their keys, headers and timestamps. */
export async function* readChunks(
  reader: LogReader,
  { partition, from, to }: ReadRange & { to: number },
): AsyncGenerator<RecordColumns> {
  for (let next = from; next < to;) {
    for (const chunk of await reader.read([{ partition, from: next, to }], { waitMs: WAIT_MS })) {
      yield chunk.records;
      next = chunk.next;
    }
  }
}

/** Reads the values of a short range of offsets into memory. */
export async function readRange(reader: LogReader, range: ReadRange & { to: number }): Promise<Buffer[]> {
  const messages: Buffer[] = [];
  for await (const records of readChunks(reader, range))
    for (let index = 0; index < records.length; index++) messages.push(records.record(index));
  return messages;
}
