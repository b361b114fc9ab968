// Contrast stretches for display.
import { Histogram } from '../aggregate/histogram.js';
import { map } from './local.js';
import type { Raster } from './raster.js';

const BUCKETS = 4096;

/** The distribution of raster values. It is exact for up to 4,096 different values of up to six digits. */
export class Distribution {
  private readonly histogram = new Histogram(BUCKETS);
  private steps?: { lows: number[]; shares: number[] };

  add({ values }: Raster): this {
    for (const value of values) if (!Number.isNaN(value)) this.histogram.add(value, 1);
    this.steps = undefined;
    return this;
  }

  get min(): number {
    return this.histogram.min;
  }

  get max(): number {
    return this.histogram.max;
  }

  /** Returns the share of the values that are at most `value`. */
  shareUpTo(value: number): number {
    const { lows, shares } = this.cumulative();
    return shares[countOf(lows, (low) => low <= value) - 1] ?? 0;
  }

  /** Returns the least value at which the cumulative share reaches `share`. */
  valueAt(share: number): number {
    const { lows, shares } = this.cumulative();
    return lows[countOf(shares, (reached) => reached < share)] ?? NaN;
  }

  private cumulative(): { lows: number[]; shares: number[] } {
    if (this.steps) return this.steps;
    const buckets = this.histogram.buckets();
    let total = 0;
    const ranks = buckets.map(([, , count]) => (total += count));
    return (this.steps = { lows: buckets.map(([low]) => low), shares: ranks.map((rank) => rank / total) });
  }
}

/** Counts the ascending numbers that pass a test, by binary search. The numbers that pass must come first. */
function countOf(ascending: number[], passes: (number: number) => boolean): number {
  let low = 0;
  let high = ascending.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(ascending[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

const distributionOf = (raster: Raster): Distribution => new Distribution().add(raster);

/** Replaces each value with the share of the cells whose value is no greater. */
export function equalize(raster: Raster, own = distributionOf(raster)): Raster {
  return map(raster, (value) => own.shareUpTo(value));
}

/** Replaces each value with the value of the same rank in the reference. */
export function matchHistogram(
  raster: Raster,
  reference: Raster | Distribution,
  own = distributionOf(raster),
): Raster {
  const wanted = reference instanceof Distribution ? reference : distributionOf(reference);
  return map(raster, (value) => wanted.valueAt(own.shareUpTo(value)));
}

/** Applies an S-curve that leaves the least and the greatest value unchanged. `midpoint` is a share of their range. */
export function sigmoidal(
  raster: Raster,
  contrast: number,
  midpoint = 0.5,
  { min, max }: { min: number; max: number } = distributionOf(raster),
): Raster {
  if (!(contrast > 0 && midpoint >= 0 && midpoint <= 1))
    throw new RangeError('expected a contrast above 0, and a midpoint from 0 to 1');
  const curve = (share: number): number => 1 / (1 + Math.exp(contrast * (midpoint - share)));
  const low = curve(0);
  const high = curve(1);
  return map(raster, (value) =>
    min === max ? value : min + ((max - min) * (curve((value - min) / (max - min)) - low)) / (high - low),
  );
}
