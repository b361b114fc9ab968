/**
 * How the values in a bin combine. A bin's state is a few numbers that lie side by side in a shared
 * array, at the index `at`. The result must not depend on how the records were split, rounding apart.
 */
export interface Aggregate {
  /** The state of a bin with no record. Merging it changes nothing. */
  readonly empty: readonly number[];
  /** The size of the largest value that cannot overflow the state. */
  readonly largestValue: number;
  readonly outputs: readonly Output[];
  /** The output that stands for the bin where one number is wanted. */
  readonly defaultOutput: string;
  add(states: Float64Array, at: number, value: number): void;
  merge(states: Float64Array, at: number, others: Float64Array, otherAt: number): void;
  /**
   * How far another split of the records could move each number of a state, by rounding. `cancelled` is the size of
   * the largest value where there are values of both signs. An aggregate without this is exact.
   */
  slack?(states: Float64Array, at: number, cancelled: number): number[];
}

/** Generous shares: of a result, and of the values that went into it. */
export const ROUNDING = { ofResult: 1e-9, ofValues: 1e-12 };

/** One number that can be read from a state. */
export interface Output {
  readonly name: string;
  readonly finish: (states: Float64Array, at: number) => number;
}

/** An output that is one of the state's own numbers. */
export function storedOutput(name: string, offset = 0): Output {
  return { name, finish: (states, at) => states[at + offset] };
}
