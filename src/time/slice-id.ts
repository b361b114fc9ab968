import type { SliceRange } from './slicing.js';

/**
 * Names one pyramid of a layer with time: that of a slice, or of a roll-up of 8, 64, 512... slices, by its tier.
 * Ids sort by their first slice.
 */
export type SliceId = number;

const SLICES_PER_ROLL_UP = 8;
const MOST_TIERS = 16;
/** Makes every id positive. */
const BEFORE_ANY_SLICE = 2 ** 39;

export function slicesInTier(tier: number): number {
  return SLICES_PER_ROLL_UP ** tier;
}

/** The id, on some tier, that holds a slice. */
export function sliceId(index: number, tier = 0): SliceId {
  const size = slicesInTier(tier);
  return (Math.floor(index / size) * size + BEFORE_ANY_SLICE) * MOST_TIERS + tier;
}

export function tierOf(id: SliceId): number {
  return id % MOST_TIERS;
}

export function rangeOf(id: SliceId): SliceRange {
  const first = Math.floor(id / MOST_TIERS) - BEFORE_ANY_SLICE;
  return { first, end: first + slicesInTier(tierOf(id)) };
}

/** A roll-up expires with its first slice, since no question can then be answered with it. */
export function hasExpired(id: SliceId | undefined, horizon: number | undefined): boolean {
  return id !== undefined && horizon !== undefined && id < sliceId(horizon);
}

/** The fewest ids that hold just these slices, in order. */
export function idsCovering({ first, end }: SliceRange, tiers: number): SliceId[] {
  const ids: SliceId[] = [];
  for (let index = first; index < end;) {
    let tier = tiers - 1;
    while (index % slicesInTier(tier) !== 0 || index + slicesInTier(tier) > end) tier--;
    ids.push(sliceId(index, tier));
    index += slicesInTier(tier);
  }
  return ids;
}
