import type { Output } from '../../core/aggregate/aggregate.js';
import type { Bins } from '../../core/aggregate/bins.js';
import { type Bucket, Histogram } from '../../core/aggregate/histogram.js';
import { stats } from '../../core/aggregate/stats.js';
import type { DimensionValue } from '../../model/state/dictionaries.js';
import type { TileGroup } from './layer-reader.js';
import { Total } from './total.js';
import { ValueGroups } from './value-groups.js';

const HISTOGRAM_BUCKETS = 32;

/** Statistics of the values of the non-empty bins. A statistic is null if there are no values. */
export interface Statistics {
  count: number;
  sum: number | null;
  min: number | null;
  max: number | null;
  mean: number | null;
  /** The population standard deviation. */
  stddev: number | null;
  /** The layer's own aggregate of all the records in those bins. */
  total: number | null;
  histogram: Bucket[];
}

/** The statistics of just the records with one value of a dimension. */
export interface GroupStatistics extends Statistics {
  value: DimensionValue;
  /** The number of records, where `count` is that of the bins. */
  records: number;
}

export interface SplitStatistics extends Statistics {
  /** With `groupBy`, the values that have records, with the most records first. */
  groups?: GroupStatistics[];
}

export class Gatherer {
  private readonly moments = Float64Array.from(stats.empty);
  private readonly histogram = new Histogram(HISTOGRAM_BUCKETS);
  private readonly total?: Total;
  private readonly groups?: ValueGroups<Gatherer>;

  /** `merges` is false for imported and derived bins, which have no aggregate to merge them by. */
  constructor(
    private readonly output: Output,
    merges: boolean,
    isSplit = false,
  ) {
    this.total = merges ? new Total() : undefined;
    this.groups = isSplit ? new ValueGroups(() => new Gatherer(output, merges)) : undefined;
  }

  add(bins: Bins, bin: number): void {
    const value = this.output.finish(bins.states, bin * bins.stateSize);
    this.total?.add(bins, bin);
    if (Number.isNaN(value)) return;
    stats.add(this.moments, 0, value);
    this.histogram.add(value, 1);
  }

  /** Adds a bin to the statistics of its value, and not to those of the whole. */
  addToGroup(group: TileGroup, bin: number): void {
    this.groups?.add(group, bin);
  }

  finish(): SplitStatistics {
    const [count, ...others] = stats.outputs.map(({ finish }) => finish(this.moments, 0));
    const [sum, min, max, mean, variance] = others.map((value) => (count > 0 ? value : null));
    const stddev = variance === null ? null : Math.sqrt(variance);
    const total = this.total?.finish(this.output) ?? null;
    const groups = this.groups
      ?.list()
      .map(({ value, records, collector }) => ({ value, records, ...collector.finish() }));
    return {
      count,
      sum,
      min,
      max,
      mean,
      stddev,
      total,
      histogram: this.histogram.buckets(),
      ...(groups && { groups }),
    };
  }
}
