// Values by zone, where a zone is all the cells that have one value in a second raster.
import { entryOf, sum } from '../../support/arrays.js';
import { stats } from '../aggregate/stats.js';
import { combine } from './local.js';
import { checkSameSize, type Raster } from './raster.js';

export const ZONAL_STATISTICS = ['count', 'sum', 'min', 'max', 'mean', 'stddev'] as const;
export type ZonalStatistic = (typeof ZONAL_STATISTICS)[number];
export type ZoneStatistics = Record<ZonalStatistic, number>;
/** The number of cells that have each value, for each zone. */
export type ZonalHistogram = Map<number, Map<number, number>>;

function forEachInZone(raster: Raster, zones: Raster, visit: (zone: number, value: number) => void): void {
  checkSameSize([raster, zones]);
  raster.values.forEach((value, at) => {
    if (!Number.isNaN(value) && !Number.isNaN(zones.values[at])) visit(zones.values[at], value);
  });
}

/** Gathers the statistics of zones from any number of parts of a raster. */
export class ZonalMoments {
  private readonly states = new Map<number, Float64Array>();
  private finished?: Map<number, ZoneStatistics>;

  get size(): number {
    return this.states.size;
  }

  add(raster: Raster, zones: Raster): this {
    const empty = (): Float64Array => Float64Array.from(stats.empty);
    forEachInZone(raster, zones, (zone, value) => stats.add(entryOf(this.states, zone, empty), 0, value));
    this.finished = undefined;
    return this;
  }

  finish(): Map<number, ZoneStatistics> {
    if (this.finished) return this.finished;
    const finished = [...this.states].map(([zone, state]): [number, ZoneStatistics] => {
      const [count, sum, min, max, mean, variance] = stats.outputs.map(({ finish }) => finish(state, 0));
      return [zone, { count, sum, min, max, mean, stddev: Math.sqrt(variance) }];
    });
    return (this.finished = new Map(finished.sort(([a], [b]) => a - b)));
  }
}

export function zonalStatistics(raster: Raster, zones: Raster): Map<number, ZoneStatistics> {
  return new ZonalMoments().add(raster, zones).finish();
}

/** Counts the cells that have each value in each zone, adding to `counts` if that is given. */
export function zonalHistogram(
  raster: Raster,
  zones: Raster,
  counts: ZonalHistogram = new Map(),
): ZonalHistogram {
  forEachInZone(raster, zones, (zone, value) => {
    const ofZone = entryOf(counts, zone, () => new Map());
    ofZone.set(value, (ofZone.get(value) ?? 0) + 1);
  });
  return counts;
}

/** Gives each cell the percentage of its zone's cells that share its value. `counts` may come from a larger raster. */
export function zonalPercentage(
  raster: Raster,
  zones: Raster,
  counts = zonalHistogram(raster, zones),
): Raster {
  const totals = new Map<number, number>();
  return combine(raster, zones, (value, zone) => {
    const ofZone = counts.get(zone);
    if (!ofZone) return NaN;
    const total = entryOf(totals, zone, () => sum(ofZone.values()));
    return (100 * (ofZone.get(value) ?? NaN)) / total;
  });
}

function perZone(
  counts: ZonalHistogram,
  pick: (inOrder: [value: number, count: number][]) => number,
): Map<number, number> {
  return new Map(
    [...counts]
      .sort(([a], [b]) => a - b)
      .map(([zone, ofZone]) => [zone, pick([...ofZone].sort(([a], [b]) => a - b))]),
  );
}

/** Of an even number of cells, the median is the mean of the two in the middle. */
export function mediansOf(counts: ZonalHistogram): Map<number, number> {
  return perZone(counts, (inOrder) => {
    const total = sum(inOrder.map(([, count]) => count));
    const [low, high] = [Math.floor((total - 1) / 2), Math.floor(total / 2)].map((rank) => {
      let passed = 0;
      return inOrder.find(([, count]) => (passed += count) > rank)?.[0] ?? NaN;
    });
    return low / 2 + high / 2;
  });
}

/** The smallest value wins a tie. */
export function modesOf(counts: ZonalHistogram): Map<number, number> {
  return perZone(counts, (inOrder) => inOrder.reduce((best, next) => (next[1] > best[1] ? next : best))[0]);
}
