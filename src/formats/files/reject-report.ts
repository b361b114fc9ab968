import { entryOf } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { Rejection, RejectReason } from '../fields/rejection.js';
import { itemPlaceOf } from '../records/items.js';
import type { RecordColumns } from '../records/record-columns.js';
import { countRejects, emptyTally, type Tally } from '../records/tally.js';

const EXAMPLES_PER_REASON = 3;

/** The rejects of one chunk, as plain data that can be sent between threads. */
export class ChunkRejects {
  readonly found = new Map<RejectReason, { count: number; examples: string[] }>();

  constructor(private readonly file: string) {}

  add(records: RecordColumns, index: number, { reason, detail }: Rejection): void {
    const item = itemPlaceOf(records, index);
    const place = `${this.file}:${records.positions[index]}${item === undefined ? '' : `: item ${item}`}`;
    const entry = entryOf(this.found, reason, () => ({ count: 0, examples: [] }));
    if (entry.count++ < EXAMPLES_PER_REASON) entry.examples.push(`${place}: ${reason}: ${detail}`);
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
