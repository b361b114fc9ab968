import type { ByteReader, ByteWriter } from '../../support/bytes.js';
import { quote, UsageError } from '../../support/errors.js';
import type { TileId } from '../pyramid/tile-id.js';

/**
 * How the records in a bin combine. A bin's state is a few numbers that lie side by side in a shared
 * array, at the index `at`. The result must not depend on how the records were split, rounding apart.
 */
export interface Aggregate {
  /** The state of a bin with no record. Merging it changes nothing. */
  readonly empty: readonly number[];
  readonly outputs: readonly Output[];
  /** The output that stands for the bin where one number is wanted. */
  readonly defaultOutput: string;
  merge(states: Float64Array, at: number, others: Float64Array, otherAt: number): void;
  /**
   * Gives the most that rounding could move each number of a state, had the records been split another way. Where
   * the values have both signs, `cancelled` is the size of the largest. An aggregate without this method is exact.
   */
  tolerance?(states: Float64Array, at: number, cancelled: number): number[];
  /** The part of the state that is not a fixed list of numbers. It is needed for merging, and not for reading a tile. */
  readonly sketch?: Sketch;
  /** The most bytes that a bin's sketch and words take. */
  readonly largestSketch?: number;
  /** Where the state has the number of its records, if it does. */
  readonly countAt?: number;
  readonly codes?: Codes;
  /** Whether records may be taken back, by merging their negated states. The state then has their count. */
  readonly retracts?: boolean;
  readonly hasWords?: boolean;
  readonly analytics?: readonly Analytic[];
}

/** Where a state has the combination of its layer's dimensions, and how many those are. See dimensions.ts. */
export interface Codes {
  readonly at: number;
  readonly count: number;
}

/** An aggregate that takes one number from each record. */
export interface ScalarAggregate extends Aggregate {
  /** The size of the largest value that cannot overflow the state. */
  readonly largestValue: number;
  add(states: Float64Array, at: number, value: number): void;
}

/** Generous bounds on rounding errors, as shares of a result and of the values that went into it. */
export const ROUNDING = { ofResult: 1e-9, ofValues: 1e-12 };

/** One number that can be read from a state. NaN is no-data. */
export interface Output {
  readonly name: string;
  readonly finish: (states: Float64Array, at: number) => number;
  /** The place in the state of the number that `finish` gives, if it does no more than that. */
  readonly offset?: number;
  /** The names of the categories, if the output's values are their numbers. */
  readonly labels?: readonly string[];
  /** Pictures leave out this output's zeros. A category's count of 0 says only that other categories were there. */
  readonly isBlankAtZero?: boolean;
}

export interface Word {
  text: string;
  count: number;
  /** The true count is at most this much higher. */
  error?: number;
}

/** A state of any shape. `add` and `merge` may change, keep or return the states that they are given. */
export interface Sketch<State = unknown, Item = unknown> {
  empty(): State;
  add(state: State, item: Item): State;
  merge(state: State, other: State): State;
  encode(state: State, writer: ByteWriter): void;
  decode(reader: ByteReader): State;
  /** Gives a number for each output. These are stored with the tile, so that a server needs no sketch. */
  finish(state: State): { numbers: number[]; words?: Word[] };
  /** Whether two states can stem from the same records. */
  agree(state: State, other: State): boolean;
}

export const COMBINATIONS = {
  sum: { empty: 0, combine: (a: number, b: number): number => a + b },
  min: { empty: Infinity, combine: Math.min },
  max: { empty: -Infinity, combine: Math.max },
};

export type Combination = keyof typeof COMBINATIONS;

/** The bins of one tile, as an analytic sees them: those from `start` up to `end` in a list that may hold more. */
export interface TileBins {
  readonly bins: { aggregate: Aggregate; cells: Int32Array; states: Float64Array; stateSize: number };
  readonly start: number;
  readonly end: number;
}

/** A number for each tile, which goes into its summary and so into the metadata. */
export interface Analytic {
  readonly name: string;
  readonly combine: Combination;
  /** Gives a tile's number, or NaN to leave the tile out. It is needed only for writing tiles. */
  readonly ofTile?: (bins: TileBins, tile: TileId) => number;
}

/** Makes an output that is one of the state's own numbers. */
export function storedOutput(name: string, offset = 0): Output {
  return { name, offset, finish: (states, at) => states[at + offset] };
}

/** Makes an aggregate whose numbers are all finished outputs, which merging leaves alone. */
export function finishedAggregate(names: readonly string[], rest: Partial<Aggregate>): Aggregate {
  return {
    empty: names.map(() => 0),
    outputs: names.map((name, index) => storedOutput(name, index)),
    defaultOutput: names[0],
    merge: () => undefined,
    tolerance: () => names.map(() => Infinity),
    ...rest,
  };
}

export function findOutput({ outputs, defaultOutput }: Aggregate, name = defaultOutput): Output {
  const output = outputs.find((candidate) => candidate.name === name);
  if (output) return output;
  throw new UsageError(
    `output is ${quote(name)}; expected ${outputs.map((candidate) => candidate.name).join(', ')}`,
  );
}
