// The rules for accepting records are frozen with a generation, so that a redo and `verify` give the original result.
import { TiletideError } from '../../support/errors.js';

export const NEWEST_RULES = 2;

export interface ReadingRules {
  /** Whether deleted references are read. If not, a schema whose reference the registry does not list is unknown. */
  readsDeletedReferences: boolean;
  /**
   * Whether a record that turns a module's state into NaN is rejected. If not, the record is accepted and leaves its
   * bins without a value.
   */
  rejectsNaNStates: boolean;
  /** Whether JSON may have Confluent's frame, and a schema's id may be in a header. */
  readsFrames: boolean;
  /** Whether the units of times, and the decimals of Kafka Connect and Debezium, are taken from schemas. */
  readsLogicalTypes: boolean;
  /** Whether names such as `$key` are parts of a message, and a nested key may hold dots. */
  readsAnyName: boolean;
  /** Whether a time beyond the calendar is too old or in the future. If not, it is out of bounds. */
  tellsTimesFromPlaces: boolean;
  /** Whether a `crs` that counts in grads is read so. If not, its coordinates are taken as degrees. */
  readsGrads: boolean;
}

export function readingRules(version: number): ReadingRules {
  if (version > NEWEST_RULES)
    throw new TiletideError(
      `the layer reads its records by the rules of version ${version}, and this Tiletide has those up to ${NEWEST_RULES}`,
    );
  const isSecond = version >= 2;
  return {
    readsDeletedReferences: isSecond,
    rejectsNaNStates: isSecond,
    readsFrames: isSecond,
    readsLogicalTypes: isSecond,
    readsAnyName: isSecond,
    tellsTimesFromPlaces: isSecond,
    readsGrads: isSecond,
  };
}

/** The rules for whatever is read now: files, samples and new generations. */
export const NEWEST = readingRules(NEWEST_RULES);
