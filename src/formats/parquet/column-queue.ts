import { withRoom } from '../../support/arrays.js';
import { ByteWriter } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';
import { checkBytes, checkValues, MAX_CELL_BYTES, MAX_CELL_VALUES } from './limits.js';
import type { Column, Leaf } from './nodes.js';
import type { Page } from './pages.js';

/** The memory that an entry takes besides its value. */
const ENTRY_BYTES = 6;
const STEP_ENTRIES = 4096;

/** Holds the next rows of a column. Pages end at different rows in each column, and even within a row. */
export class ColumnQueue {
  private readonly data = new ByteWriter();
  private readonly definitions = new ByteWriter();
  private readonly repetitions = new ByteWriter();
  private offsets = new Int32Array(1);
  private rowStarts = new Int32Array(1);
  private entries = 0;
  /** The rows that have begun. The last may go on in the next entry. */
  private begun = 0;
  private page?: Page;
  private nextEntry = 0;
  private nextValue = 0;
  private hasEnded = false;

  constructor(
    readonly leaf: Leaf,
    private readonly pages: AsyncIterator<Page, undefined>,
  ) {}

  /** Reads on until it holds `rows` rows or `budget` bytes, and gives the number of whole rows that it holds. */
  async fill(rows: number, budget: number): Promise<number> {
    while (!this.hasEnded && this.whole < rows && (this.whole === 0 || this.bytesHeld < budget)) {
      if (this.page && this.nextEntry < this.page.definitions.length) {
        this.append(this.page, budget);
        continue;
      }
      this.page = (await this.pages.next()).value;
      this.hasEnded = !this.page;
      this.nextEntry = 0;
      this.nextValue = 0;
    }
    return this.whole;
  }

  get bytesHeld(): number {
    return this.data.length + this.entries * ENTRY_BYTES;
  }

  /** Takes out the first rows, and appends their values to `output`. */
  take(rows: number, output: ByteWriter): Column {
    const { data, entries, offsets, rowStarts } = this;
    const taken = rows < this.begun ? rowStarts[rows] : entries;
    const length = offsets[taken];
    const column: Column = {
      definitions: takeFirst(this.definitions, taken),
      offsets: shifted(offsets.slice(0, taken + 1), output.length),
    };
    if (this.leaf.repetition > 0) {
      column.nesting = {
        repetitions: takeFirst(this.repetitions, taken),
        rowStarts: rowStarts.slice(0, rows + 1),
      };
      column.nesting.rowStarts[rows] = taken;
    }
    output.copy(data.bytes, 0, length);

    dropFirst(data, length);
    this.entries -= taken;
    this.begun -= rows;
    shifted(offsets.copyWithin(0, taken, entries + 1).subarray(0, this.entries + 1), -length);
    shifted(rowStarts.copyWithin(0, rows, rows + this.begun).subarray(0, this.begun), -taken);
    return column;
  }

  private get whole(): number {
    return this.hasEnded || this.leaf.repetition === 0 ? this.begun : Math.max(0, this.begun - 1);
  }

  /** Appends a few of a page's entries. It stops early for long values, which a dictionary can repeat endlessly. */
  private append({ definitions, repetitions, values }: Page, budget: number): void {
    const first = this.nextEntry;
    const last = Math.min(definitions.length, first + STEP_ENTRIES);
    if (this.begun === 0 && repetitions[first] !== 0) throw new CorruptDataError('it starts within a row');
    this.makeRoom(last - first);
    const { data, offsets, rowStarts } = this;
    const { defined, width } = this.leaf;
    const { bytes, offsets: sources, gap = 0, indices } = values;
    let { entries, begun, nextValue } = this;
    let length = data.length;
    const full = length + budget;
    // Values that lie side by side are copied together.
    let runStart = 0;
    let runEnd = 0;
    let at = first;
    for (; at < last && length < full; at++) {
      if (repetitions[at] === 0) rowStarts[begun++] = entries;
      if (definitions[at] === defined) {
        const index = indices ? indices[nextValue++] : nextValue++;
        const start = sources ? sources[index] : index * width;
        if (start !== runEnd) {
          data.copy(bytes, runStart, runEnd);
          runStart = start;
        }
        runEnd = sources ? sources[index + 1] - gap : start + width;
        length += runEnd - start;
      }
      offsets[++entries] = length;
    }
    data.copy(bytes, runStart, runEnd);
    this.definitions.raw(definitions.subarray(first, at));
    if (this.leaf.repetition > 0) this.repetitions.raw(repetitions.subarray(first, at));
    this.entries = entries;
    this.begun = begun;
    this.nextEntry = at;
    this.nextValue = nextValue;
    checkValues('a row', entries - rowStarts[begun - 1], MAX_CELL_VALUES);
    checkBytes('a row', length - offsets[rowStarts[begun - 1]], MAX_CELL_BYTES);
  }

  private makeRoom(extra: number): void {
    this.offsets = withRoom(this.offsets, this.entries + extra + 1);
    this.rowStarts = withRoom(this.rowStarts, this.begun + extra + 1);
  }
}

function takeFirst(writer: ByteWriter, length: number): Uint8Array {
  const first = new Uint8Array(writer.bytes.subarray(0, length));
  dropFirst(writer, length);
  return first;
}

function dropFirst(writer: ByteWriter, length: number): void {
  writer.bytes.copyWithin(0, length, writer.length);
  writer.length -= length;
}

function shifted(numbers: Int32Array, distance: number): Int32Array {
  for (let at = 0; at < numbers.length; at++) numbers[at] += distance;
  return numbers;
}
