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
}

export function readingRules(version: number): ReadingRules {
  if (version > NEWEST_RULES)
    throw new TiletideError(
      `the layer reads its records by the rules of version ${version}, and this Tiletide has those up to ${NEWEST_RULES}`,
    );
  return { readsDeletedReferences: version >= 2, rejectsNaNStates: version >= 2 };
}
