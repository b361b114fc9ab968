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
  | 'module-error';

export interface Rejection {
  reason: RejectReason;
  detail: string;
}

/** What becomes of a sound record that the layer does not want. */
export const FILTERED = 'filtered';

/** Undefined if the record is accepted. */
export type Fate = Rejection | typeof FILTERED | undefined;

export function undecodable(detail: string): Rejection {
  return { reason: 'undecodable', detail };
}

export function missing(name: string): Rejection {
  return { reason: 'missing-field', detail: `${name} is missing` };
}
