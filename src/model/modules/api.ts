// The parts that a layer's module may supply. Every function must give the same result for the same input, on any
// machine.
import type { Combination, Word } from '../../core/aggregate/aggregate.js';
import type { TileAddress } from '../../core/pyramid/tile-id.js';

/**
 * The record that a module without `parse` receives: the layer file's `fields`, by name. A field that the record lacks
 * is undefined, and the object is empty if the layer file declares no fields.
 */
export type DeclaredFields = Partial<Record<string, number | string | boolean>>;

/**
 * The default export of a module. Every part is optional. If a function throws for a record, that record is rejected.
 */
export interface TilingModule<Parsed = DeclaredFields, State = unknown, Value = Parsed> {
  /**
   * Parses a message, or a line of a file, and must not be async. The layer file's fields are looked up in the result.
   * Returning undefined or null filters the record out. Without `parse`, records are `DeclaredFields`.
   */
  parse?: (bytes: Buffer) => Parsed | undefined;
  /**
   * Returns the points at which a record is binned, as pairs of finite numbers. An empty result filters the record out.
   * Without `index`, the layer file says where records go.
   */
  index?: (record: Parsed) => Iterable<readonly [x: number, y: number]>;
  /** A custom rule for combining the records in a bin. Without it, the layer file names the aggregate. */
  aggregate?: BinAggregate<Parsed, State, Value>;
  /**
   * Named numbers that are taken from each record, and combined over a tile, a level and the layer. A record counts
   * once for each bin that it lands in, and is skipped if `ofRecord` returns undefined, NaN or an infinity.
   */
  dataAnalytics?: Record<string, { combine: Combination; ofRecord: (record: Parsed) => number | undefined }>;
  /**
   * Named numbers that are taken from each finished tile, and combined over a level and the layer. A tile is skipped if
   * `ofTile` returns undefined, NaN or an infinity. If `ofTile` throws, the layer stops.
   */
  tileAnalytics?: Record<
    string,
    { combine: Combination; ofTile: (tile: FinishedTile) => number | undefined }
  >;
}

/**
 * A custom aggregate. `add` and `merge` may change or return the states that they are given. Each record is first added
 * to an empty state as a trial, and is rejected if that throws, breaks the schema or puts NaN into the state. If `add`
 * or `merge` throws at any other time, the layer stops.
 */
export interface BinAggregate<Parsed = DeclaredFields, State = unknown, Value = Parsed> {
  /** The Avro schema that states are stored with. */
  schema: object | string;
  /** The names of the numbers that `finish` returns. There must be at least one, and the first is the default. */
  outputs: readonly string[];
  /**
   * Returns the value that `add` receives for a record, which by default is the whole record. Throw here to reject a
   * record: returning undefined just passes undefined to `add`.
   */
  valueOfRecord?: (record: Parsed) => Value;
  /** Returns a new state for a bin with no records. Merging it with another state must change nothing. */
  empty: () => State;
  add: (state: State, value: Value) => State;
  merge: (state: State, other: State) => State;
  /**
   * Computes a state's outputs, by the names in `outputs`. An output that is missing, undefined, NaN or infinite is
   * no-data.
   */
  finish: (state: State) => Partial<Record<string, number>>;
  /**
   * Returns texts with counts, which are served with the bin, and drawn where a tile has only one bin. The list may be
   * empty, as it is without `words`.
   */
  words?: (state: State) => Word[];
}

export interface FinishedTile extends TileAddress {
  width: number;
  height: number;
  /** The bins that hold records. Empty bins are left out, and an output that is no-data is NaN. */
  bins: { col: number; row: number; outputs: Record<string, number> }[];
}
