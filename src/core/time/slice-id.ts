import type { SliceRange } from './slicing.js';

/**
 * Names one pyramid of a layer with time: that of a slice, or of a roll-up of 8, 64, 512... slices, by its tier.
 * Ids sort by their first slice.
 */
export type SliceId = number;

const SLICES_PER_ROLL_UP = 8;
const MOST_TIERS = 16;
/** The offset that makes every id positive. */
const BEFORE_ANY_SLICE = 2 ** 39;
const TIER_SIZES = Array.from({ length: MOST_TIERS + 2 }, (_, tier) => SLICES_PER_ROLL_UP ** tier);

export function slicesInTier(tier: number): number {
  return TIER_SIZES[tier];
}

/** Returns the id on the given tier that holds a slice. */
export function sliceId(index: number, tier = 0): SliceId {
  const size = slicesInTier(tier);
  return (Math.floor(index / size) * size + BEFORE_ANY_SLICE) * MOST_TIERS + tier;
}

export function tierOf(id: SliceId): number {
  return id & (MOST_TIERS - 1);
}

export function rangeOf(id: SliceId): SliceRange {
  const first = Math.floor(id / MOST_TIERS) - BEFORE_ANY_SLICE;
  return { first, end: first + slicesInTier(tierOf(id)) };
}

/**
 * Tells whether an id lies before the horizon. A roll-up expires with its first slice, since no query can use it
 * after that.
 */
export function hasExpired(id: SliceId | undefined, horizon: number | undefined): boolean {
  return id !== undefined && horizon !== undefined && id < sliceId(horizon);
}

/** Lists the fewest ids that cover exactly these slices, in order. `tiers` must ascend from 0. */
export function idsCovering({ first, end }: SliceRange, tiers: readonly number[]): SliceId[] {
  const ids: SliceId[] = [];
  for (let index = first; index < end;) {
    const fits = (tier: number): boolean =>
      index + slicesInTier(tier) <= end && Number.isInteger(index / slicesInTier(tier));
    const tier = tiers.findLast(fits) ?? 0;
    ids.push(sliceId(index, tier));
    index += slicesInTier(tier);
  }
  return ids;
}
