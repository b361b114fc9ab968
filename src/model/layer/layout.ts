// How a generation's tiles are laid out and encoded. It is chosen when the generation is made, and frozen with it.
import type { BlockId } from '../../core/pyramid/tile-id.js';
import { NEWEST_FORMAT, type TileFormat } from '../../core/tile/bins-codec.js';
import { rangeOf, type SliceId, sliceId, slicesInTier, tierOf } from '../../core/time/slice-id.js';
import { groupBy, range } from '../../support/arrays.js';
import type { Definition } from './definition.js';

/** The tiers that are stored on each level. Tier 0, the single slices, is always the first. */
export type TiersByLevel = Readonly<Record<number, readonly number[]>>;

/** Neighbouring blocks and slices share a bucket, which is read and written in one request. */
export interface Buckets {
  blocksPerBucket: number;
  /** A bucket holds the slices of one tier that lie within one roll-up of this many tiers higher. */
  tiersPerBucket: number;
}

export interface Layout extends Buckets {
  format: TileFormat;
  /** Only a layer with time has tiers. */
  tiers?: TiersByLevel;
}

export const BLOCK_BUCKETS: Buckets = { blocksPerBucket: 1, tiersPerBucket: 0 };

/** From this resolution on, points that lie some kilometres apart have a block each. */
const SPARSE_H3_RESOLUTION = 8;

/**
 * A roll-up pays where bins repeat from slice to slice, and the smaller a bin is, the longer that takes. So a level with
 * more bins around the world keeps fewer of the tiers: every fourth from about 75 metres a bin, and every second from 2.4 km.
 */
const TIER_STEPS = [
  { fromBins: 2 ** 19, step: 4 },
  { fromBins: 2 ** 14, step: 2 },
  { fromBins: 0, step: 1 },
];
/** The number of cells along the equator at resolution 0. Each finer resolution has seven times as many cells. */
const H3_BINS_AROUND = 18;

function binsAround({ zones, bins }: Definition, z: number): number {
  if (!zones) return bins[0] * 2 ** z;
  return 'h3' in zones ? H3_BINS_AROUND * Math.sqrt(7) ** zones.h3 : 0;
}

/** Chooses, for each level, which of the first `count` tiers are worth storing. */
export function tiersByLevel(definition: Definition, count: number): TiersByLevel {
  const tiersOn = (z: number): number[] => {
    const { step = 1 } = TIER_STEPS.find(({ fromBins }) => binsAround(definition, z) >= fromBins) ?? {};
    return range(count).filter((tier) => tier % step === 0);
  };
  return Object.fromEntries(definition.levels.map((z) => [z, tiersOn(z)]));
}

export function newLayout(definition: Definition): Layout {
  const { time, zones } = definition;
  return {
    format: NEWEST_FORMAT,
    blocksPerBucket: zones && 'h3' in zones && zones.h3 >= SPARSE_H3_RESOLUTION ? 64 : 1,
    tiersPerBucket: time ? 2 : 0,
    tiers: time && tiersByLevel(definition, time.tiers),
  };
}

/** A generation of format 1 stores no layout. It has every tier on every level, and a bucket for each block of a slice. */
export function layoutOf({ definition, layout }: { definition: Definition; layout?: Layout }): Layout {
  if (layout) return layout;
  const { time, levels } = definition;
  return {
    format: 1,
    ...BLOCK_BUCKETS,
    tiers: time && Object.fromEntries(levels.map((z) => [z, range(time.tiers)])),
  };
}

/** Finds the first block of a block's bucket. */
export function firstBlockOf(block: BlockId, { blocksPerBucket }: Buckets): BlockId {
  return blocksPerBucket === 1 ? block : block - (block % blocksPerBucket);
}

/** Finds the first slice of a slice's bucket. */
export function firstSliceOf(slice: SliceId, { tiersPerBucket }: Buckets): SliceId {
  const tier = tierOf(slice);
  const size = slicesInTier(tier + tiersPerBucket);
  return sliceId(Math.floor(rangeOf(slice).first / size) * size, tier);
}

/** Groups the slices that share buckets. */
export function slicesByBucket(slices: Iterable<SliceId>, buckets: Buckets): SliceId[][] {
  return [...groupBy(slices, (slice) => firstSliceOf(slice, buckets)).values()];
}
