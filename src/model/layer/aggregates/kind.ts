// The contract of a built-in aggregate. Each has one file in this folder, and one line in kinds.ts.
import type { z } from 'zod';
import type { Aggregate } from '../../../core/aggregate/aggregate.js';
import type { Bins } from '../../../core/aggregate/bins.js';
import type { BatchFields } from '../../../formats/records/batch-fields.js';
import type * as KeyTypes from '../key-types.js';

/**
 * Turns the empty state at `row` into the state of a bin that holds only the batch's record at that row.
 * It drops the row from the batch if the record has nothing to add.
 */
export type Measure = (states: Bins, row: number) => void;

/** A key of `value` that does not fit the other keys, and what was expected in its place. An empty key is `value` itself. */
export type KeyConflict = [key: string, expected: string];

export type Written<Keys extends z.ZodRawShape> = z.output<z.ZodObject<Keys>>;

export interface AggregateKind<Keys extends z.ZodRawShape, Settings> {
  /** Gives the keys that `value` may have beside `aggregate`. Their types are passed in, since zod is slow to load. */
  keys(types: typeof KeyTypes): Keys;
  /** Fills in the defaults that depend on other keys. */
  complete?(written: Written<Keys>): Settings;
  /** Yields the keys that do not fit together. */
  conflicts?(settings: Settings): Iterable<KeyConflict>;
  /** Names the fields that it reads, by their use. The default is `field`, as a number. */
  reads?(settings: Settings): { numbers?: (string | undefined)[]; texts?: (string | undefined)[] };
  /** Gives the state of a bin, how two states merge, and the outputs. */
  aggregate(settings: Settings): Aggregate;
  /** Says what one record adds. `timeField` is the field of the record's time, if the layer names one. */
  measure(settings: Settings, fields: BatchFields, timeField: string | undefined): Measure;
  /** Whether the aggregate is a `ScalarAggregate`, whose records need no state of their own. */
  readonly isScalar?: boolean;
  /** Whether `field` may be left out. */
  readonly hasOptionalField?: boolean;
}

/** Infers the type of the settings from the keys. */
export function aggregateKind<Keys extends z.ZodRawShape, Settings = Written<Keys> & { field: string }>(
  kind: AggregateKind<Keys, Settings>,
): AggregateKind<Keys, Settings> {
  return kind;
}

/** Makes the measure of an aggregate with a sketch, to which each record adds one item. */
export function addsItem(itemOf: (row: number) => unknown): Measure {
  return ({ sketches }, row) => void (sketches[row] = itemOf(row));
}
