// What the answers share that split a layer's records by the values of a dimension.
import type { Bins } from '../../core/aggregate/bins.js';
import type { DimensionValue } from '../../model/state/dictionaries.js';
import { entryOf } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import { dimensionNamed } from './dimension-filter.js';
import type { LayerReader, ReadTile, TileGroup } from './layer-reader.js';

export interface DimensionOptions {
  /** Keeps only the records that meet this filter over the layer's dimensions, such as `kind == "bus"`. */
  where?: string;
  /** The dimension by whose values the answer is split. */
  groupBy?: string;
}

/** A bin of the records with one value. */
export interface GroupBin {
  value: DimensionValue;
  bins: Bins;
  bin: number;
}

/** Gives the place of the dimension to split by, or throws if the layer cannot be split by it. */
export function groupingPlace(reader: LayerReader, groupBy: string): number {
  const { layer, definition } = reader.generation;
  if (definition.derive !== undefined)
    throw new UsageError(
      `${layer} is derived, so its bins hold no records to split by ${groupBy}; filter it with where, or split one of its inputs`,
    );
  return dimensionNamed(reader, groupBy, 'by');
}

/** Gives the number of records in a bin of a layer with dimensions. */
export function recordsIn({ aggregate: { countAt = NaN }, states, stateSize }: Bins, bin: number): number {
  return states[bin * stateSize + countAt];
}

/** Describes the bins of each cell of a tile, one for each value, in order of code. */
export function groupsByCell<T>(
  read: ReadTile | undefined,
  place: number,
  describe: (group: TileGroup, bin: number) => T,
): Map<number, T[]> {
  const byCell = new Map<number, T[]>();
  for (const group of read?.groups(place) ?? [])
    for (let bin = 0; bin < group.bins.length; bin++)
      entryOf(byCell, group.bins.cells[bin], () => []).push(describe(group, bin));
  return byCell;
}

export function groupBinOf({ value, bins }: TileGroup, bin: number): GroupBin {
  return { value, bins, bin };
}

interface Collector {
  add(bins: Bins, bin: number): void;
}

interface Collected<T> {
  value: DimensionValue;
  records: number;
  collector: T;
}

/** Counts the records of each value, and hands its bins to a collector of its own. */
export class ValueGroups<T extends Collector> {
  private readonly byCode = new Map<number, Collected<T>>();

  constructor(private readonly newCollector: () => T) {}

  add({ code, value, bins }: TileGroup, bin: number): void {
    let group = this.byCode.get(code);
    if (!group) this.byCode.set(code, (group = { value, records: 0, collector: this.newCollector() }));
    group.records += recordsIn(bins, bin);
    group.collector.add(bins, bin);
  }

  /** Lists the values with the most records first. Ties go by value, since codes depend on the order of arrival. */
  list(): Collected<T>[] {
    return [...this.byCode.values()].sort(
      (a, b) => b.records - a.records || (JSON.stringify(a.value) < JSON.stringify(b.value) ? -1 : 1),
    );
  }
}
