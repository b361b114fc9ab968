// Stretches for display.
import { Histogram } from '../aggregate/histogram.js';
import { map } from './local.js';
import type { Raster } from './raster.js';

const BUCKETS = 4096;

/** How the values of some rasters are spread. It is exact for up to 4,096 different values of up to six digits. */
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

  /** The share of the values that are at most this one. */
  shareUpTo(value: number): number {
    const { lows, shares } = this.cumulative();
    return shares[countOf(lows, (low) => low <= value) - 1] ?? 0;
  }

  /** The least value that this share of them is at most. */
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

/** How many of some ascending numbers pass a test that only the lower ones do. */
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

/** Each value becomes the share of the cells that are at most it. */
export function equalize(raster: Raster, own = distributionOf(raster)): Raster {
  return map(raster, (value) => own.shareUpTo(value));
}

/** Each value becomes the one of the same rank in the reference. */
export function matchHistogram(
  raster: Raster,
  reference: Raster | Distribution,
  own = distributionOf(raster),
): Raster {
  const wanted = reference instanceof Distribution ? reference : distributionOf(reference);
  return map(raster, (value) => wanted.valueAt(own.shareUpTo(value)));
}

/** An S-curve from the least value to the greatest, both of which stay. `midpoint` is a share of that range. */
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
