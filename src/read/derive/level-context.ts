import type { Aggregate } from '../../core/aggregate/aggregate.js';
import { Bins } from '../../core/aggregate/bins.js';
import type { BinRange, Grid } from '../../core/pyramid/grid.js';
import { levelOf, type TileId } from '../../core/pyramid/tile-id.js';
import {
  crop,
  emptyRasterOver,
  overlapOf,
  paste,
  type Raster,
  shifted,
  widened,
} from '../../core/raster/raster.js';
import { pasteBins } from '../../core/tile/tile-raster.js';
import type { Definition } from '../../model/layer/definition.js';
import { extentOn, tilesAround, tilesUnder, binRangeOfTile } from '../query/bin-ranges.js';
import type { LayerReader, LayerView, ReadTile, TileLoader } from '../query/layer-reader.js';
import type { InputViews } from './input-views.js';
import type { FinishedPass, PassRunner } from './pass-runner.js';
import type { Input, Plan, EvaluationContext, LevelPass } from './plan.js';

interface Painting {
  binRange: BinRange;
  raster: Raster;
}

const scratch = new WeakMap<Aggregate, Bins>();

/** The stored tiles and pass results from which a set of tiles on one level is computed. */
export class LevelContext implements EvaluationContext {
  private readonly found = new Map<LayerView, { reach: number; tiles: Map<TileId, ReadTile> }>();
  private readonly finished = new Map<LevelPass, FinishedPass & { paintings: Painting[] }>();
  private readonly decoded = new Map<ReadTile, Bins | undefined>();

  private constructor(
    readonly definition: Definition,
    readonly grid: Grid,
    readonly z: number,
    private readonly views: InputViews,
  ) {}

  /** Loads everything that the plans need to compute the tiles. */
  static async read(
    { generation, shape }: LayerReader,
    views: InputViews,
    passRunner: PassRunner,
    plans: Plan[],
    tiles: TileId[],
    loader: TileLoader | undefined,
  ): Promise<LevelContext> {
    const context = new LevelContext(generation.definition, shape.grid, levelOf(tiles[0]), views);
    await Promise.all([
      ...views.reaches(plans).map(([view, reach]) => context.load(view, reach, tiles, loader)),
      ...plans.flatMap(({ passes }) => passes).map((pass) => context.loadPass(pass, passRunner, tiles)),
    ]);
    return context;
  }

  /** Tells whether a stored tile or the result of a pass comes near enough to a tile to show in it. */
  reaches(tile: TileId): boolean {
    const binRange = binRangeOfTile(this.grid, tile);
    return (
      this.storedPartsOf(tile).length > 0 ||
      [...this.finished].some(
        ([{ reach }, { extent }]) => extent && overlapOf(extent, widened(binRange, reach)),
      )
    );
  }

  /** Lists the stored tiles and pass results that a tile is computed from. */
  partsOf(tile: TileId): { version: number }[] {
    return [...this.storedPartsOf(tile), ...this.finished.values()];
  }

  read(input: Input, binRange: BinRange): Raster[] {
    const placed = tilesUnder(this.grid, this.z, binRange);
    return this.views.of(input).flatMap((view) => {
      const tiles = this.found.get(view)?.tiles;
      if (input.every !== undefined && !placed.some(({ tile }) => tiles?.has(tile))) return [];
      const raster = emptyRasterOver(binRange);
      for (const { tile, left, top } of placed) {
        const read = tiles?.get(tile);
        if (read) pasteBins(this.binsOf(read, input), this.grid, input.output, raster, left, top);
      }
      return [raster];
    });
  }

  tableOf<Table>(pass: LevelPass<Table>): Table {
    return this.finished.get(pass)?.table as Table;
  }

  paintingOf(pass: LevelPass, binRange: BinRange): Raster {
    const result = emptyRasterOver(binRange);
    for (const { raster, binRange: own } of this.finished.get(pass)?.paintings ?? [])
      if (overlapOf(own, binRange)) paste(raster, result, own.left - binRange.left, own.top - binRange.top);
    return result;
  }

  trim(raster: Raster, binRange: BinRange): Raster {
    const extent = extentOn(this.definition, this.z);
    const onMap =
      this.grid.projection.type === 'linear' ? extent : { ...extent, left: -Infinity, right: Infinity };
    const kept = overlapOf(binRange, onMap);
    if (!kept) return emptyRasterOver(binRange);
    const part = shifted(kept, -binRange.left, -binRange.top);
    const { left, top } = part;
    if (left === 0 && top === 0 && kept.right === binRange.right && kept.bottom === binRange.bottom)
      return raster;
    return paste(crop(raster, part), emptyRasterOver(binRange), left, top);
  }

  private async load(view: LayerView, reach: number, tiles: TileId[], loader?: TileLoader): Promise<void> {
    const needed = new Set(tiles.flatMap((tile) => tilesAround(this.grid, tile, reach)));
    const read = await view.tiles([...needed], { loader });
    this.found.set(view, { reach, tiles: new Map(read.map((one) => [one.tile, one])) });
  }

  private async loadPass(pass: LevelPass, passRunner: PassRunner, tiles: TileId[]): Promise<void> {
    const found = await passRunner.find(pass, this.z);
    const { extent } = found;
    const paintings = tiles.map(async (tile) => {
      const binRange = extent && overlapOf(extent, widened(binRangeOfTile(this.grid, tile), pass.reach));
      const raster = binRange && (await passRunner.paint(pass, found, binRange, this.z));
      return raster ? [{ binRange, raster }] : [];
    });
    this.finished.set(pass, { ...found, paintings: (await Promise.all(paintings)).flat() });
  }

  private storedPartsOf(tile: TileId): ReadTile[] {
    return [...this.found.values()].flatMap(({ reach, tiles }) =>
      tilesAround(this.grid, tile, reach).flatMap((other) => tiles.get(other) ?? []),
    );
  }

  /**
   * Decodes a tile. Most tiles are needed once, so they share scratch arrays to spare the garbage collector. A tile
   * that is needed again is cached.
   */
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
