// Which records are accepted is frozen with a generation, or a redo and `verify` would not give what it first gave.
import { TiletideError } from '../../support/errors.js';

export const NEWEST_RULES = 2;

export interface ReadingRules {
  /** Otherwise a schema whose reference the registry does not list counts as unknown. */
  readsDeletedReferences: boolean;
  /** Otherwise a record that turns a module's state into NaN is accepted, and leaves its bins without a value. */
  rejectsNaNStates: boolean;
}

export function readingRules(version: number): ReadingRules {
  if (version > NEWEST_RULES)
    throw new TiletideError(
      `the layer reads its records by the rules of version ${version}, and this Tiletide has those up to ${NEWEST_RULES}`,
    );
  return { readsDeletedReferences: version >= 2, rejectsNaNStates: version >= 2 };
}
