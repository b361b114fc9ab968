// What a layer's module may supply. Every function must give the same result for the same input, on any machine.
import type { Combination, Word } from '../../core/aggregate/aggregate.js';
import type { TileAddress } from '../../core/pyramid/tile-id.js';

/** Without a parser, a record is the `fields` of the layer file, by name. A missing one is undefined. */
export type DeclaredFields = Partial<Record<string, number | string | boolean>>;

/** The default export of a module. A function that throws for a record rejects that record. */
export interface TilingModule<Parsed = DeclaredFields, State = unknown, Value = Parsed> {
  /** Reads a message, or a line of a file. The layer file's fields are looked up in the result. Undefined filters it out. */
  parse?: (bytes: Buffer) => Parsed | undefined;
  /** The points at which a record is binned. With none it is filtered out. */
  index?: (record: Parsed) => Iterable<readonly [x: number, y: number]>;
  aggregate?: BinAggregate<Parsed, State, Value>;
  /** A number from each record, combined over a tile, a level and the layer. */
  dataAnalytics?: Record<string, { combine: Combination; ofRecord: (record: Parsed) => number | undefined }>;
  /** A number from each finished tile, combined over a level and the layer. */
  tileAnalytics?: Record<
    string,
    { combine: Combination; ofTile: (tile: FinishedTile) => number | undefined }
  >;
}

/** `add` and `merge` may change or return the states that they are given. If they throw, the layer stops. */
export interface BinAggregate<Parsed = DeclaredFields, State = unknown, Value = Parsed> {
  /** The Avro schema that states are stored with. */
  schema: object | string;
  /** The names of the numbers that `finish` gives. The first is the default. */
  outputs: readonly string[];
  /** What `add` gets of a record; by default, all of it. This is the place to refuse one. */
  valueOfRecord?: (record: Parsed) => Value;
  empty: () => State;
  add: (state: State, value: Value) => State;
  merge: (state: State, other: State) => State;
  /** An output that is left out is no-data. */
  finish: (state: State) => Partial<Record<string, number>>;
  /** Served with the bin, and drawn where a tile has one bin. */
  words?: (state: State) => Word[];
}

export interface FinishedTile extends TileAddress {
  width: number;
  height: number;
  /** Those that are not empty. */
  bins: { col: number; row: number; outputs: Record<string, number> }[];
}
