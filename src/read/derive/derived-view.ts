import { meets } from '../../core/geometry/figure.js';
import type { BinRange } from '../../core/pyramid/grid.js';
import { onPlane } from '../../core/pyramid/plane.js';
import {
  addressOf,
  type BlockId,
  blockOf,
  levelOf,
  levelOfBlock,
  type TileAddress,
  type TileId,
  tileId,
  tilesOfBlock,
} from '../../core/pyramid/tile-id.js';
import { overlapOf, type Raster, widened } from '../../core/raster/raster.js';
import { binsOfRasters } from '../../core/tile/tile-raster.js';
import type { Node } from '../../formats/expression/syntax.js';
import { revisionOf } from '../../model/state/metadata.js';
import type { TileChanged } from '../../model/topics/tile-events.js';
import { sum } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import { extentOn, tilesAround, tilesUnder, binRangeOfTile } from '../query/bin-ranges.js';
import {
  type BlockOptions,
  type LayerReader,
  type LayerView,
  type ReadFigures,
  type ReadTile,
  type TileRequest,
  versionOf,
} from '../query/layer-reader.js';
import { InputViews } from './input-views.js';
import { LevelContext } from './level-context.js';
import { type LazyRasters, PassRunner } from './pass-runner.js';
import { type Drawing, type Plan, RIM } from './plan.js';
import { Round, type Rounds } from './rounds.js';

/** Limits the tiles listed for a surface, which has values even where nothing is stored. */
const MOST_LISTED_TILES = 1_000_000;

/** A derived layer at a given time. Its tiles are computed on demand from stored tiles. */
export class DerivedView implements LayerView {
  readonly tag: string;
  readonly scope: string;
  readonly cost: number;
  readonly fillsGaps: boolean;
  readonly isLocal: boolean;
  readonly figures: LayerView['figures'];
  private readonly views: InputViews;
  private readonly passRunner: PassRunner;

  /** Without `rounds`, whole-level passes always use the newest revision of the inputs. */
  constructor(
    private readonly reader: LayerReader,
    private readonly plan: Plan,
    time: string | undefined,
    conditions: readonly Node[],
    rounds?: Rounds,
  ) {
    this.views = new InputViews(plan, time, conditions);
    this.tag = `-${this.views.digest}`;
    this.fillsGaps = plan.fillsGaps;
    this.isLocal = plan.passes.length === 0;
    this.cost = sum(this.views.all.map(({ cost }) => cost));
    const key = reader.generation.id + this.tag;
    // The metadata's revision rises after any change, so it tells when a pass must run again.
    const revision = sum(reader.sources.map(({ metadata }) => revisionOf(metadata)));
    const round = rounds?.at(key, revision) ?? new Round(revision);
    this.scope = this.isLocal ? key : `${key},${round.revision}`;
    this.passRunner = new PassRunner(reader, key, round, {
      tilesOf: async (own, z) => [...(await this.reached(own, z)).keys()],
      readLazily: (plans, tiles) => this.readLazily(plans, tiles, { evenUnreached: true }),
    });
    const { drawing } = plan.field;
    this.figures = drawing && {
      ofLevel: (z) => this.figuresOfLevel(drawing, z),
      ofTile: (tile, request) => this.figuresOfTile(drawing, tile, request),
    };
  }

  async blocks(z: number, { roughly, within }: BlockOptions = {}): Promise<BlockId[]> {
    const blocks = roughly
      ? (await Promise.all(this.views.all.map((view) => view.blocks(z)))).flat()
      : [...(await this.reached(this.plan, z, { within })).keys()].map(blockOf);
    return [...new Set(blocks)].sort((a, b) => a - b);
  }

  async weights(blocks: readonly BlockId[]): Promise<Map<TileId, number>> {
    if (blocks.length === 0) return new Map();
    const wanted = new Set(blocks);
    const reached = await this.reached(this.plan, levelOfBlock(blocks[0]), { near: blocks });
    return new Map([...reached].filter(([tile]) => wanted.has(blockOf(tile))));
  }

  async tiles(tiles: TileId[], request: TileRequest = {}): Promise<ReadTile[]> {
    const { shape } = this.reader;
    return (await this.readLazily([this.plan], tiles, request)).map(({ tile, version, rasters }) => {
      let known: Raster[] | undefined;
      const once = (): Raster[] => (known ??= rasters());
      const bins: ReadTile['bins'] = (into) => binsOfRasters(once(), shape, into);
      return {
        tile,
        version,
        bins,
        mergeable: () => bins(),
        groups: () => [],
        raster: () => once()[0],
        analytics: () => ({}),
      };
    });
  }

  reachedBy(event: TileChanged): TileAddress[] {
    const changed = this.plan.inputs.filter((input) =>
      this.views.of(input).some((view) => view.reachedBy(event).length > 0),
    );
    if (changed.length === 0 || !this.reader.generation.definition.levels.includes(event.z)) return [];
    const reach = Math.max(...changed.map((input) => input.reach));
    return tilesAround(this.reader.shape.grid, tileId(event.z, event.x, event.y), reach).map(addressOf);
  }

  async checkStillStored(): Promise<void> {
    for (const view of this.views.all) await view.checkStillStored();
  }

  /**
   * Finds the tiles that can have values, each with the weight of the stored tiles directly under it. `near` and
   * `within` limit the search.
   */
  private async reached(
    plan: Plan,
    z: number,
    { near, within }: { near?: readonly BlockId[]; within?: readonly BinRange[] } = {},
  ): Promise<Map<TileId, number>> {
    const { grid } = this.reader.shape;
    const weights = new Map<TileId, number>();
    const add = (tile: TileId, weight: number): unknown =>
      weights.set(tile, (weights.get(tile) ?? 0) + weight);
    for (const [view, reach] of this.views.reaches([plan]))
      for (const [tile, weight] of await view.weights(near ?? (await view.blocks(z))))
        for (const other of tilesAround(grid, tile, reach)) add(other, other === tile ? weight : 0);
    for (const pass of plan.passes) {
      const { extent } = await this.passRunner.find(pass, z);
      if (!extent) continue;
      const covered = widened(extent, pass.reach);
      const tiles =
        near?.flatMap(tilesOfBlock).filter((tile) => overlapOf(covered, binRangeOfTile(grid, tile))) ??
        (within ?? [extentOn(this.reader.generation.definition, z)]).flatMap((range) =>
          this.tilesIn(overlapOf(range, covered), z),
        );
      const under = near && (await this.reached(pass.plans[0], z, { near }));
      for (const tile of tiles) add(tile, under?.get(tile) ?? 0);
    }
    return weights;
  }

  private tilesIn(range: BinRange | undefined, z: number): TileId[] {
    if (!range) return [];
    const { grid } = this.reader.shape;
    if (((range.right - range.left) * (range.bottom - range.top)) / grid.cells > MOST_LISTED_TILES)
      throw new UsageError(
        `level ${z} of ${this.reader.generation.layer} has over ${MOST_LISTED_TILES} tiles; take coarser levels or a smaller box`,
      );
    return tilesUnder(grid, z, range).map(({ tile }) => tile);
  }

  private async readLazily(plans: Plan[], tiles: TileId[], request: TileRequest): Promise<LazyRasters[]> {
    if (tiles.length === 0) return [];
    const context = await LevelContext.read(
      this.reader,
      this.views,
      this.passRunner,
      plans,
      tiles,
      request.loader,
    );
    const isEverywhere = request.evenUnreached && plans.some(({ fillsGaps }) => fillsGaps);
    return tiles
      .toSorted((a, b) => a - b)
      .filter((tile) => isEverywhere || context.reaches(tile))
      .map((tile) => {
        const binRange = binRangeOfTile(context.grid, tile);
        const rasters = (): Raster[] =>
          plans.map(({ field }) => context.trim(field(binRange, context), binRange));
        return { tile, version: versionOf(context.partsOf(tile)), rasters };
      });
  }

  private async figuresOfLevel({ ofLevel }: Drawing, z: number): Promise<ReadFigures> {
    const { table, version } = await this.passRunner.find(ofLevel, z);
    return { version, figures: () => table ?? [] };
  }

  private async figuresOfTile(drawing: Drawing, tile: TileId, request?: TileRequest): Promise<ReadFigures> {
    const { reader, views, passRunner, plan } = this;
    const z = levelOf(tile);
    const binRange = widened(binRangeOfTile(reader.shape.grid, tile), RIM);
    const { ofBinRange } = drawing;
    if (ofBinRange) {
      const context = await LevelContext.read(reader, views, passRunner, [plan], [tile], request?.loader);
      return { version: versionOf(context.partsOf(tile)), figures: () => ofBinRange(binRange, context) };
    }
    const { version, figures } = await this.figuresOfLevel(drawing, z);
    const box = onPlane(reader.shape.grid).boundsOf(binRange, z);
    return { version, figures: () => figures().filter((figure) => meets(figure, box)) };
  }
}
