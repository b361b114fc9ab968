// Reads the dimensions of records, and numbers their values within a window. The stored codes come when it closes.
import { crc32 } from 'node:zlib';
import type { Bins } from '../../core/aggregate/bins.js';
import { CODE_UNITS } from '../../core/aggregate/dimensions.js';
import type { BatchFields } from '../../formats/records/batch-fields.js';
import { BATCH_ROWS } from '../../formats/records/raw-column.js';
import type { Coder, RecordValue } from '../../model/state/dictionaries.js';
import { range, withRoom } from '../../support/arrays.js';

export class DimensionReader {
  /** For each dimension, the value of each row of the batch. */
  readonly values: RecordValue[][];
  private readonly getters: ((row: number) => RecordValue | undefined)[];

  constructor(
    private readonly names: readonly string[],
    private readonly fields: BatchFields,
  ) {
    this.getters = names.map((name) => fields.optional(name, 'text'));
    this.values = names.map(() => new Array<RecordValue>(BATCH_ROWS).fill(null));
  }

  /** Reads the selected rows, and drops those whose value is of the wrong type. */
  read(): void {
    const { batch } = this.fields;
    this.getters.forEach((get, dimension) => {
      const values = this.values[dimension];
      for (let at = 0; at < batch.selected; at++) {
        const row = batch.rows[at];
        const value = (values[row] = get(row) ?? null);
        if (typeof value !== 'number' || Number.isSafeInteger(value)) continue;
        const detail = `${this.names[dimension]} is ${value}, not a whole number that is small enough to be exact`;
        batch.drop(row, { reason: 'wrong-type', detail });
      }
      batch.narrow();
    });
  }
}

/** The values that a window has met, numbered in order of arrival. */
export class WindowValues {
  private readonly numbers: Map<RecordValue, number>[];
  /** For each of the window's records, the numbers of its values. */
  private labels = new Int32Array(0);
  private length = 0;

  constructor(dimensions: number) {
    this.numbers = range(dimensions).map(() => new Map<RecordValue, number>());
  }

  /** Adds the values of one row of a batch, as those of the window's next record. */
  label(values: readonly RecordValue[][], row: number): void {
    const labels = (this.labels = withRoom(this.labels, this.length + values.length));
    for (let dimension = 0; dimension < values.length; dimension++) {
      const numbers = this.numbers[dimension];
      let number = numbers.get(values[dimension][row]);
      if (number === undefined) numbers.set(values[dimension][row], (number = numbers.size));
      labels[this.length++] = number;
    }
  }

  digest(before: number): number {
    const ofValues = crc32(JSON.stringify(this.lists), before);
    return this.length === 0 ? ofValues : crc32(this.labels.subarray(0, this.length), ofValues);
  }

  /** Gives each record's combination of stored codes, and forgets the values. */
  async takeCombinations(coder: Coder): Promise<Float64Array> {
    const { labels, length, numbers } = this;
    const combinations = new Float64Array(length / numbers.length);
    const codes = length > 0 ? await coder(this.lists) : [];
    for (let label = 0, record = 0; label < length; record++)
      for (let dimension = 0; dimension < codes.length; dimension++)
        combinations[record] += codes[dimension][labels[label++]] * CODE_UNITS[dimension];
    for (const some of numbers) some.clear();
    this.length = 0;
    return combinations;
  }

  /** Gives each record's state its count and its combination, and forgets the values. */
  async encode(coder: Coder, bins: Bins): Promise<void> {
    const combinations = await this.takeCombinations(coder);
    const { states, stateSize, aggregate } = bins;
    const { countAt = 0, codes } = aggregate;
    for (let record = 0; codes && record < combinations.length; record++) {
      states[record * stateSize + countAt] = 1;
      states[record * stateSize + codes.at] = combinations[record];
    }
  }

  private get lists(): RecordValue[][] {
    return this.numbers.map((numbers) => [...numbers.keys()]);
  }
}
