import type { Aggregate } from '../../core/aggregate/aggregate.js';
import { Bins } from '../../core/aggregate/bins.js';
import type { BinRange, Grid } from '../../core/pyramid/grid.js';
import { levelOf, type TileId } from '../../core/pyramid/tile-id.js';
import {
  crop,
  emptyWindow,
  overlapOf,
  paste,
  type Raster,
  shifted,
  widened,
} from '../../core/raster/raster.js';
import { pasteBins } from '../../core/tile/tile-raster.js';
import type { Definition } from '../../model/layer/definition.js';
import { extentOn, tilesAround, tilesUnder, windowOfTile } from '../query/bin-ranges.js';
import type { LayerReader, Period, ReadTile, TileLoader } from '../query/layer-reader.js';
import type { InputPeriods } from './input-views.js';
import type { Surveyed, Surveyor } from './pass-runner.js';
import type { Input, Plan, Scene, Survey } from './plan.js';

interface Painting {
  window: BinRange;
  raster: Raster;
}

const scratch = new WeakMap<Aggregate, Bins>();

/** What has been read for some tiles of one level. */
export class LevelScene implements Scene {
  private readonly found = new Map<Period, { reach: number; tiles: Map<TileId, ReadTile> }>();
  private readonly surveyed = new Map<Survey, Surveyed & { paintings: Painting[] }>();
  private readonly decoded = new Map<ReadTile, Bins | undefined>();

  private constructor(
    readonly definition: Definition,
    readonly grid: Grid,
    readonly z: number,
    private readonly periods: InputPeriods,
  ) {}

  /** All that some plans need for some tiles. */
  static async read(
    { generation, shape }: LayerReader,
    periods: InputPeriods,
    surveyor: Surveyor,
    plans: Plan[],
    tiles: TileId[],
    loader: TileLoader | undefined,
  ): Promise<LevelScene> {
    const scene = new LevelScene(generation.definition, shape.grid, levelOf(tiles[0]), periods);
    await Promise.all([
      ...periods.reaches(plans).map(([period, reach]) => scene.load(period, reach, tiles, loader)),
      ...plans.flatMap(({ surveys }) => surveys).map((survey) => scene.survey(survey, surveyor, tiles)),
    ]);
    return scene;
  }

  /** Whether a stored tile, or the values that a survey has found, come near enough to a tile to show in it. */
  reaches(tile: TileId): boolean {
    const window = windowOfTile(this.grid, tile);
    return (
      this.storedPartsOf(tile).length > 0 ||
      [...this.surveyed].some(
        ([{ reach }, { extent }]) => extent && overlapOf(extent, widened(window, reach)),
      )
    );
  }

  /** What goes into a tile. */
  partsOf(tile: TileId): { version: number }[] {
    return [...this.storedPartsOf(tile), ...this.surveyed.values()];
  }

  read(input: Input, window: BinRange): Raster[] {
    const placed = tilesUnder(this.grid, this.z, window);
    return this.periods.of(input).flatMap((period) => {
      const tiles = this.found.get(period)?.tiles;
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
    return this.surveyed.get(survey)?.table as Table;
  }

  paintingOf(survey: Survey, window: BinRange): Raster {
    const result = emptyWindow(window);
    for (const { raster, window: own } of this.surveyed.get(survey)?.paintings ?? [])
      if (overlapOf(own, window)) paste(raster, result, own.left - window.left, own.top - window.top);
    return result;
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

  private async load(period: Period, reach: number, tiles: TileId[], loader?: TileLoader): Promise<void> {
    const needed = new Set(tiles.flatMap((tile) => tilesAround(this.grid, tile, reach)));
    const read = await period.tiles([...needed], { loader });
    this.found.set(period, { reach, tiles: new Map(read.map((one) => [one.tile, one])) });
  }

  private async survey(survey: Survey, surveyor: Surveyor, tiles: TileId[]): Promise<void> {
    const found = await surveyor.find(survey, this.z);
    const { extent } = found;
    const paintings = tiles.map(async (tile) => {
      const window = extent && overlapOf(extent, widened(windowOfTile(this.grid, tile), survey.reach));
      const raster = window && (await surveyor.paint(survey, found, window, this.z));
      return raster ? [{ window, raster }] : [];
    });
    this.surveyed.set(survey, { ...found, paintings: (await Promise.all(paintings)).flat() });
  }

  private storedPartsOf(tile: TileId): ReadTile[] {
    return [...this.found.values()].flatMap(({ reach, tiles }) =>
      tilesAround(this.grid, tile, reach).flatMap((other) => tiles.get(other) ?? []),
    );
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
