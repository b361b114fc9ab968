import { DAY_MS, durationOf } from './duration.js';
import { slicesInTier } from './slice-id.js';
import type { SliceSettings } from './slicing.js';

/** The `time` of a definition. */
export interface TimeSettings extends SliceSettings {
  /** The field that holds a record's time. If it is absent, the record's timestamp in the log is used. */
  field?: string;
  retain?: string;
  /** How far a record's time may lie after its timestamp in the log. */
  future: string;
  /** The number of tiers. Slices are tier 0, and each further tier rolls up the tier before. */
  tiers: number;
}

const FEWEST_UNEXPIRING_TIERS = 4;

/** Chooses only as many tiers as the longest likely query can use, since each tier adds writes. */
export function tiersFor(slice: string, retain: string | undefined): number {
  const slices = (retain === undefined ? 366 * DAY_MS : durationOf(retain).ms) / durationOf(slice).ms;
  return Math.max(retain === undefined ? FEWEST_UNEXPIRING_TIERS : 1, tiersSpanning(slices));
}

/** Counts the tiers whose roll-ups are shorter than `slices` slices. Tier 0 always counts. */
export function tiersSpanning(slices: number): number {
  let tiers = 1;
  while (slicesInTier(tiers) < slices) tiers++;
  return tiers;
}
