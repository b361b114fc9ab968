import { entryOf } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { Rejection, RejectReason } from '../fields/rejection.js';
import { countRejects, emptyTally, type Tally } from '../records/tally.js';
import type { FileChunk } from './record-files.js';

const EXAMPLES_PER_REASON = 3;

/** The rejects of one chunk, as plain data that can be sent between threads. */
export class ChunkRejects {
  readonly found = new Map<RejectReason, { count: number; examples: string[] }>();

  constructor(private readonly chunk: FileChunk) {}

  add(index: number, { reason, detail }: Rejection): void {
    const { file, records } = this.chunk;
    const entry = entryOf(this.found, reason, () => ({ count: 0, examples: [] }));
    if (entry.count++ < EXAMPLES_PER_REASON)
      entry.examples.push(`${file}:${records.positions[index]}: ${reason}: ${detail}`);
  }
}

/** Tallies the records of files, and names the first few rejects of each kind by file and line. */
export class RejectReport {
  readonly tally: Tally = emptyTally();

  constructor(private readonly logger: Logger) {}

  add(found: ChunkRejects['found']): void {
    // Continuing would give a map of only those rows that happen to be unambiguous.
    const ambiguous = found.get('ambiguous');
    if (ambiguous) throw new UsageError(ambiguous.examples[0]);
    for (const [reason, { count, examples }] of found) {
      const unnamed = Math.max(0, EXAMPLES_PER_REASON - (this.tally.rejected[reason] ?? 0));
      for (const example of examples.slice(0, unnamed)) this.logger.warn(example);
      countRejects(this.tally, reason, count);
    }
  }
}
