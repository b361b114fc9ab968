export type RejectReason =
  | 'undecodable'
  | 'too-large'
  | 'unknown-schema'
  | 'missing-field'
  | 'not-a-number'
  | 'wrong-type'
  | 'ambiguous'
  | 'value-too-large'
  | 'out-of-bounds'
  | 'too-old'
  | 'in-the-future'
  | 'module-error';

export interface Rejection {
  reason: RejectReason;
  detail: string;
}

/** The outcome of a valid record that the layer does not want. */
export const FILTERED = 'filtered';

/** The outcome of a point that lies in no zone. */
export const UNZONED = 'unzoned';

/** The outcome of a record that takes its entity off the map. */
export const DELETED = 'deleted';

/** The outcome of a tombstone whose key is not the id of the layer's entities. */
export const IGNORED_TOMBSTONE = 'ignoredTombstones';

/** The reason why a record was dropped, or undefined if it was accepted. */
export type Outcome =
  Rejection | typeof FILTERED | typeof UNZONED | typeof DELETED | typeof IGNORED_TOMBSTONE | undefined;

export function undecodable(detail: string): Rejection {
  return { reason: 'undecodable', detail };
}

export function missing(name: string): Rejection {
  return { reason: 'missing-field', detail: `${name} is missing` };
}

export function isRejection(value: object): value is Rejection {
  return 'reason' in value;
}
