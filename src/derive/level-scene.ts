import type { Aggregate } from '../aggregate/aggregate.js';
import type { Definition } from '../layer/definition.js';
import type { BinRange, Grid } from '../pyramid/grid.js';
import type { TileId } from '../pyramid/tile-id.js';
import type { Period, ReadTile } from '../query/layer-reader.js';
import { extentOn, tilesUnder } from '../query/windows.js';
import { crop, emptyWindow, overlapOf, paste, type Raster, shifted } from '../raster/raster.js';
import { Bins } from '../tile/bins.js';
import { pasteBins } from '../tile/raster.js';
import type { Input, Scene, Survey } from './plan.js';

/** The tiles that were read of each period. */
export type ReadPeriods = Map<Period, Map<TileId, ReadTile>>;

const scratch = new WeakMap<Aggregate, Bins>();

/** What has been read for some tiles of one level. */
export class LevelScene implements Scene {
  private readonly decoded = new Map<ReadTile, Bins | undefined>();

  constructor(
    readonly definition: Definition,
    readonly grid: Grid,
    readonly z: number,
    private readonly periods: Map<Input, Period[]>,
    private readonly found: ReadPeriods,
    private readonly tables: Map<Survey, unknown>,
  ) {}

  read(input: Input, window: BinRange): Raster[] {
    const placed = tilesUnder(this.grid, this.z, window);
    return (this.periods.get(input) ?? []).flatMap((period) => {
      const tiles = this.found.get(period);
      if (input.every !== undefined && !placed.some(({ tile }) => tiles?.has(tile))) return [];
      const raster = emptyWindow(window);
      for (const { tile, left, top } of placed) {
        const read = tiles?.get(tile);
        if (read) pasteBins(this.binsOf(read, input), this.grid, input.output, raster, left, top);
      }
      return [raster];
    });
  }

  tableOf<Table>(survey: Survey<Table>): Table {
    return this.tables.get(survey) as Table;
  }

  trim(raster: Raster, window: BinRange): Raster {
    const extent = extentOn(this.definition, this.z);
    const onMap =
      this.grid.projection.type === 'linear' ? extent : { ...extent, left: -Infinity, right: Infinity };
    const kept = overlapOf(window, onMap);
    if (!kept) return emptyWindow(window);
    const part = shifted(kept, -window.left, -window.top);
    const { left, top } = part;
    if (left === 0 && top === 0 && kept.right === window.right && kept.bottom === window.bottom)
      return raster;
    return paste(crop(raster, part), emptyWindow(window), left, top);
  }

  /** Most tiles are needed once, and new arrays for each would keep the collector busy. One that is needed again is kept. */
  private binsOf(read: ReadTile, { layer }: Input): Bins {
    const { aggregate } = layer.shape;
    if (this.decoded.has(read)) {
      const bins = this.decoded.get(read) ?? read.bins();
      this.decoded.set(read, bins);
      return bins;
    }
    this.decoded.set(read, undefined);
    const into = scratch.get(aggregate) ?? new Bins(aggregate);
    scratch.set(aggregate, into);
    return read.bins(into);
  }
}
