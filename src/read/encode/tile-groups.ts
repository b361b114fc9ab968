// Splits a tile's bins by the values of a dimension, and finds the value that leads in each bin.
import type { Output } from '../../core/aggregate/aggregate.js';
import type { Grid } from '../../core/pyramid/grid.js';
import type { TileAddress } from '../../core/pyramid/tile-id.js';
import { createRaster, type Raster } from '../../core/raster/raster.js';
import { type BinTriple, overzoom, triplesOf } from '../../core/tile/tile-raster.js';
import { type DimensionValue, isOther } from '../../model/state/dictionaries.js';
import { entryOf } from '../../support/arrays.js';
import type { LayerReader, ReadTile, TileGroup } from '../query/layer-reader.js';
import { groupingPlace, groupsByCell, recordsIn } from '../query/value-groups.js';
import type { Properties } from '../render/vector-tile.js';

/** The records of one bin or zone that have one value of a dimension. */
export interface Share {
  group: TileGroup;
  /** The number of records. */
  count: number;
  /** Their output, which may be NaN. */
  value: number;
}

/** The shares of a tile's bins. The raster holds each bin's cell, which is the key of its shares. */
export interface SplitTile {
  cells: Raster;
  shares: Map<number, Share[]>;
}

/** The bins of a JSON tile, counting only the records with one value of a dimension. */
export interface BinGroup {
  value: DimensionValue;
  /** The value's number, from 1, which never changes within a generation. */
  code: number;
  bins: BinTriple[];
}

/** Gives the place of the dimension to split by, if one is named. Throws if the layer cannot be split by it. */
export function splittingDimension(reader: LayerReader, groupBy: string | undefined): number | undefined {
  return groupBy === undefined ? undefined : groupingPlace(reader, groupBy);
}

/** Lists the shares of each cell that has records, in order of code. */
export function sharesByCell(
  read: ReadTile | undefined,
  dimension: number,
  { finish }: Output,
): Map<number, Share[]> {
  return groupsByCell(read, dimension, (group, bin) => {
    const { states, stateSize } = group.bins;
    return { group, count: recordsIn(group.bins, bin), value: finish(states, bin * stateSize) };
  });
}

/** Places a tile's shares in a tile `depth` levels below. One raster serves all groups, which may be thousands. */
export function placeShares(
  shares: Map<number, Share[]>,
  grid: Grid,
  { address, depth = 0 }: { address: TileAddress; depth?: number },
): SplitTile {
  const cells = createRaster(grid.width, grid.height);
  for (const cell of shares.keys())
    cells.values[grid.rowOfCell(cell) * grid.width + grid.columnOfCell(cell)] = cell;
  return { cells: overzoom(cells, depth, address), shares };
}

/** Finds the share with the most records. A tie goes to the value that sorts first as text. */
export function leaderOf(shares: readonly Share[]): Share {
  return shares.reduce((leader, share) =>
    share.count > leader.count ||
    (share.count === leader.count && sortsBefore(share.group.value, leader.group.value))
      ? share
      : leader,
  );
}

/** The missing value has no text and comes after all that have, and the other value comes last. */
function sortsBefore(a: DimensionValue, b: DimensionValue): boolean {
  if (isOther(a) || isOther(b)) return !isOther(a);
  return a === null || b === null ? a !== null : String(a) < String(b);
}

/** Gives the code of each bin's leading value. */
export function leadingCodes({ cells, shares }: SplitTile): Raster {
  const values = cells.values.map((cell) => {
    const some = shares.get(cell);
    return some ? leaderOf(some).group.code : NaN;
  });
  return { ...cells, values };
}

export function binGroupsOf({ cells, shares }: SplitTile): BinGroup[] {
  const groups = new Map<number, BinGroup>();
  for (const [column, row, cell] of triplesOf(cells)) {
    for (const { group, value } of shares.get(cell) ?? []) {
      const { bins } = entryOf(groups, group.code, () => ({
        value: group.value,
        code: group.code,
        bins: [],
      }));
      if (!Number.isNaN(value)) bins.push([column, row, value]);
    }
  }
  return [...groups.values()].sort((a, b) => a.code - b.code);
}

/** Gives the properties of a share's feature in a vector tile. */
export function propertiesOf({ group, count, value }: Share): Properties {
  return {
    value: Number.isNaN(value) ? undefined : value,
    count,
    code: group.code,
    ...(isOther(group.value) ? { other: true } : { label: group.value }),
  };
}
