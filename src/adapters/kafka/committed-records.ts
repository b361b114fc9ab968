import { RecordColumns } from '../../formats/records/record-columns.js';
import type { Chunk, ReadRange } from '../../model/ports/log.js';
import { ExpansionError } from '../../support/errors.js';
import { batchesIn, type RecordBatch, recordsOf } from '../batches/record-batch.js';
import { decompressed } from './compression.js';
import type { FetchedPartition } from './wire.js';

/** A chunk ends once its batches have expanded to this size, which bounds memory. The rest is fetched again. */
const CHUNK_BYTES = 16 * 2 ** 20;
const MOST_REFUSED_RECORDS = 2 ** 20;

/** Returns the fetched records that lie in a range, without transaction markers and aborted records. */
export function committedRecords({ batches, aborted, stableEnd }: FetchedPartition, range: ReadRange): Chunk {
  const { partition, from, to = Infinity } = range;
  // A broker lists transactions in the order of their aborts, not of their starts.
  const upcoming = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  const committed: RecordBatch[] = [];
  let next = from;
  let size = 0;
  let epoch: number | undefined;
  for (const batch of batchesIn(batches)) {
    if (next >= to || size >= CHUNK_BYTES || (next > from && batch.epoch !== epoch)) break;
    epoch = batch.epoch;
    while (upcoming.length > 0 && upcoming[upcoming.length - 1].firstOffset < batch.nextOffset) {
      for (const { producerId } of upcoming.splice(-1)) aborting.add(producerId);
    }
    if (batch.control) {
      // A producer has one transaction at a time, and its marker ends it.
      aborting.delete(batch.producerId);
    } else if (batch.count > 0 && !(batch.transactional && aborting.has(batch.producerId))) {
      const expanded = decompressed(batch);
      if (expanded instanceof ExpansionError) {
        // A batch that is too large to expand makes a chunk of its own.
        if (next > from) break;
        return { partition, ...refusedRecords(batch, range, expanded), end: stableEnd, epoch };
      }
      committed.push(expanded);
      size += expanded.body.length;
    }
    next = Math.max(next, Math.min(to, batch.nextOffset));
  }
  return { partition, records: recordsOf(committed, range), next, end: stableEnd, epoch };
}

/** Makes empty, refused records for a batch that is too large to expand. Their number comes from its header. */
function refusedRecords(
  { baseOffset, nextOffset, count }: RecordBatch,
  { from, to = Infinity }: ReadRange,
  { message }: ExpansionError,
): Pick<Chunk, 'records' | 'next'> {
  const first = Math.max(from, baseOffset);
  const next = Math.min(to, nextOffset, first + MOST_REFUSED_RECORDS);
  const records = new RecordColumns(Buffer.alloc(0));
  records.refusal = { reason: 'too-large', detail: `its batch cannot be read, since ${message}` };
  for (let offset = first; offset < Math.min(next, baseOffset + count); offset++) records.push(0, 0, offset);
  return { records, next };
}
