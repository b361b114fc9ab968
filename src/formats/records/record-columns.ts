import { withRoom } from '../../support/arrays.js';
import type { Rejection } from '../fields/rejection.js';

/** Each message has this many numbers in `envelopes`. */
export const ENVELOPE_SIZE = 3;

/** Many records within one buffer, with no object for each. */
export class RecordColumns {
  length = 0;
  starts: Int32Array;
  ends: Int32Array;
  /** Where each record came from: its offset in a partition, or its line in a file. */
  positions: Float64Array;
  /** Each record's timestamp, or NaN if it has none. Only records from a log have this column. */
  times?: Float64Array;
  /** For each message of a log: where its key starts, or -1 without one, where that ends, and where its headers end. */
  envelopes?: Int32Array;
  /** The indices of the messages that have a key and no value, if the reader was asked for those. */
  tombstones?: Set<number>;
  /** The rejection that applies to all the records, if their bytes could not be obtained. */
  refusal?: Rejection;
  /** The coordinate system that the records' file declares, such as `EPSG:27700`. */
  crs?: string;
  /** If the one record is a part of a long document, this is the place of its first item in the whole list. */
  firstItem?: number;

  constructor(
    readonly bytes: Buffer,
    expected = 0,
  ) {
    this.starts = new Int32Array(expected);
    this.ends = new Int32Array(expected);
    this.positions = new Float64Array(expected);
  }

  push(start: number, end: number, position: number): void {
    const at = this.length++;
    if (at === this.starts.length) {
      this.starts = withRoom(this.starts, this.length);
      this.ends = withRoom(this.ends, this.length);
      this.positions = withRoom(this.positions, this.length);
    }
    this.starts[at] = start;
    this.ends[at] = end;
    this.positions[at] = position;
  }

  record(index: number): Buffer {
    return this.bytes.subarray(this.starts[index], this.ends[index]);
  }
}
