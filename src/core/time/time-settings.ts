import { DAY_MS, durationOf } from './duration.js';
import { slicesInTier } from './slice-id.js';
import type { SliceSettings } from './slicing.js';

/** The `time` of a definition. */
export interface TimeSettings extends SliceSettings {
  /** Absent for the record's timestamp in the log. */
  field?: string;
  retain?: string;
  /** How far a record's time may lie after its timestamp in the log. */
  future: string;
  /** Slices are tier 0, and each further tier rolls up the one before. */
  tiers: number;
}

const FEWEST_UNEXPIRING_TIERS = 4;

/** Each tier is more to write, so there are only as many as the longest likely question can use. */
export function tiersFor(slice: string, retain: string | undefined): number {
  const slices = (retain === undefined ? 366 * DAY_MS : durationOf(retain).ms) / durationOf(slice).ms;
  return Math.max(retain === undefined ? FEWEST_UNEXPIRING_TIERS : 1, tiersSpanning(slices));
}

/** The number of tiers whose roll-ups are shorter than some slices. */
export function tiersSpanning(slices: number): number {
  let tiers = 1;
  while (slicesInTier(tiers) < slices) tiers++;
  return tiers;
}
