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

/** What becomes of a sound record that the layer does not want. */
export const FILTERED = 'filtered';

/** What becomes of a point that lies in no zone. */
export const UNZONED = 'unzoned';

/** Undefined if the record is accepted. */
export type Outcome = Rejection | typeof FILTERED | typeof UNZONED | undefined;

export function undecodable(detail: string): Rejection {
  return { reason: 'undecodable', detail };
}

export function missing(name: string): Rejection {
  return { reason: 'missing-field', detail: `${name} is missing` };
}
