import type { Rejection } from '../records/field-reader.js';
import { countRejects, emptyTally, type Tally } from '../records/tally.js';
import type { Logger } from '../support/logger.js';
import type { FileChunk } from './record-files.js';

const EXAMPLES_PER_REASON = 3;

/** How far a command has come through its files. */
export interface FileProgress {
  records: number;
  /** From 0 to 1, if the files' sizes are known. */
  fraction?: number;
}

/** Tallies the records of files, and names the first few rejects of each kind by file and line. */
export class RejectReport {
  readonly tally: Tally = emptyTally();

  constructor(private readonly logger: Logger) {}

  reject({ file, records }: FileChunk, index: number, { reason, detail }: Rejection): void {
    if ((this.tally.rejected[reason] ?? 0) < EXAMPLES_PER_REASON) {
      this.logger.warn(`${file}:${records.positions[index]}: ${reason}: ${detail}`);
    }
    countRejects(this.tally, reason);
  }
}
