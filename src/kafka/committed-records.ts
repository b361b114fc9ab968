import type { Chunk, ReadRange } from '../ports/log.js';
import { batchesIn, type RecordBatch, recordsOf } from '../ports/record-batch.js';
import { decompressed } from './compression.js';
import type { FetchedPartition } from './wire.js';

/** Bounds the memory that well-compressed batches expand to. The rest is fetched again. */
const CHUNK_BYTES = 16 * 2 ** 20;

/** The records of a fetch that lie in a range, without markers and aborted transactions. */
export function committedRecords({ batches, aborted, stableEnd }: FetchedPartition, range: ReadRange): Chunk {
  const { partition, from, to = Infinity } = range;
  // A broker lists transactions in the order of their aborts, not of their starts.
  const upcoming = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  const committed: RecordBatch[] = [];
  let next = from;
  let size = 0;
  for (const batch of batchesIn(batches)) {
    if (next >= to || size >= CHUNK_BYTES) break;
    while (upcoming.length > 0 && upcoming[upcoming.length - 1].firstOffset < batch.nextOffset) {
      for (const { producerId } of upcoming.splice(-1)) aborting.add(producerId);
    }
    if (batch.control) {
      // A producer has one transaction at a time, and its marker ends it.
      aborting.delete(batch.producerId);
    } else if (batch.count > 0 && !(batch.transactional && aborting.has(batch.producerId))) {
      committed.push(decompressed(batch));
      size += committed[committed.length - 1].body.length;
    }
    next = Math.max(next, Math.min(to, batch.nextOffset));
  }
  return {
    partition,
    records: recordsOf(committed, range),
    next,
    end: stableEnd,
    time: committed.at(0)?.time,
  };
}
