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
    const taken = this.startOf(rows);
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
      shifted(rowStarts.copyWithin(0, rows, this.begun).subarray(0, this.begun - rows), -taken);
    }
    output.copy(data.bytes, 0, length);

    dropFirst(data, length);
    this.entries -= taken;
    this.begun -= rows;
    shifted(offsets.copyWithin(0, taken, entries + 1).subarray(0, this.entries + 1), -length);
    return column;
  }

  private get whole(): number {
    return this.hasEnded || this.leaf.repetition === 0 ? this.begun : Math.max(0, this.begun - 1);
  }

  /** Appends a few of a page's entries. */
  private append(page: Page, budget: number): void {
    const { definitions, repetitions, values } = page;
    const { width, repetition } = this.leaf;
    const first = this.nextEntry;
    if (this.begun === 0 && repetitions[first] !== 0) throw new CorruptDataError('it starts within a row');
    const most = Math.min(definitions.length - first, STEP_ENTRIES, Math.ceil(budget / width));
    this.makeRoom(most);
    const isPacked = !values.indices && !values.offsets;
    const count = isPacked ? this.appendPacked(page, most) : this.appendScattered(page, most, budget);
    this.definitions.raw(definitions.subarray(first, first + count));
    if (repetition > 0) this.appendRepetitions(repetitions.subarray(first, first + count));
    else this.begun += count;
    this.entries += count;
    this.nextEntry += count;
    const lastStart = this.startOf(this.begun - 1);
    checkValues('a row', this.entries - lastStart, MAX_CELL_VALUES);
    checkBytes('a row', this.data.length - this.offsets[lastStart], MAX_CELL_BYTES);
  }

  /** Copies values that lie side by side, all at once. */
  private appendPacked({ definitions, values }: Page, count: number): number {
    const { data, offsets, entries, nextEntry } = this;
    const { defined, width } = this.leaf;
    const base = offsets[entries];
    let present = 0;
    for (let at = 0; at < count; at++) {
      if (definitions[nextEntry + at] === defined) present++;
      offsets[entries + at + 1] = base + present * width;
    }
    data.copy(values.bytes, this.nextValue * width, (this.nextValue + present) * width);
    this.nextValue += present;
    return count;
  }

  /** Stops early for long values, which a dictionary can repeat endlessly, and gives the number of entries. */
  private appendScattered({ definitions, values }: Page, most: number, budget: number): number {
    const { data, offsets, entries, nextEntry } = this;
    const { defined, width } = this.leaf;
    const { bytes, offsets: sources, gap = 0, indices } = values;
    const full = data.length + budget;
    let at = 0;
    for (; at < most && data.length < full; at++) {
      if (definitions[nextEntry + at] === defined) {
        const index = indices ? indices[this.nextValue++] : this.nextValue++;
        if (sources) data.copy(bytes, sources[index], sources[index + 1] - gap);
        else data.copy(bytes, index * width, (index + 1) * width);
      }
      offsets[entries + at + 1] = data.length;
    }
    return at;
  }

  private appendRepetitions(levels: Uint8Array): void {
    this.repetitions.raw(levels);
    for (let at = 0; at < levels.length; at++)
      if (levels[at] === 0) this.rowStarts[this.begun++] = this.entries + at;
  }

  /** Gives a row's first entry. Outside a list, each row is one entry. */
  private startOf(row: number): number {
    if (this.leaf.repetition === 0) return row;
    return row < this.begun ? this.rowStarts[row] : this.entries;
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
