// Reads the dimensions of records, and numbers their values within a window. The stored codes come when it closes.
import type { Bins } from '../../core/aggregate/bins.js';
import type { BatchFields } from '../../formats/records/batch-fields.js';
import { BATCH_ROWS } from '../../formats/records/raw-column.js';
import type { Coder, RecordValue } from '../../model/state/dictionaries.js';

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
  private readonly firstCode: number;
  private readonly countAt: number;

  /** `states` holds the state of each of the window's records. */
  constructor(private readonly states: Bins) {
    const { codes = { at: 0, count: 0 }, countAt = 0 } = states.aggregate;
    this.numbers = Array.from({ length: codes.count }, () => new Map<RecordValue, number>());
    this.firstCode = codes.at;
    this.countAt = countAt;
  }

  get lists(): RecordValue[][] {
    return this.numbers.map((numbers) => [...numbers.keys()]);
  }

  /** Gives the newest state its count, and the numbers of one row's values. */
  label(values: readonly RecordValue[][], row: number): void {
    const { states, stateSize, length } = this.states;
    const at = (length - 1) * stateSize;
    states[at + this.countAt] = 1;
    for (let dimension = 0; dimension < values.length; dimension++) {
      const numbers = this.numbers[dimension];
      let number = numbers.get(values[dimension][row]);
      if (number === undefined) numbers.set(values[dimension][row], (number = numbers.size));
      states[at + this.firstCode + dimension] = number;
    }
  }

  /** Replaces the window's own numbers by the stored codes, and forgets the values. */
  async encode(coder: Coder): Promise<void> {
    if (this.states.length === 0) return;
    const codes = await coder(this.lists);
    const { states, stateSize, length } = this.states;
    codes.forEach((ofNumber, dimension) => {
      for (let at = this.firstCode + dimension; at < length * stateSize; at += stateSize)
        states[at] = ofNumber[states[at]];
    });
    for (const numbers of this.numbers) numbers.clear();
  }
}
