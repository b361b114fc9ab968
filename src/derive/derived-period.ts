import { hash } from 'node:crypto';
import { setImmediate as yieldToEvents } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import type { TileChanged } from '../pipeline/tile-events.js';
import {
  addressOf,
  type BlockId,
  blockOf,
  levelOf,
  levelOfBlock,
  type TileAddress,
  type TileId,
  tileId,
} from '../pyramid/tile-id.js';
import {
  type LayerReader,
  type Period,
  type ReadTile,
  type TileRequest,
  versionOf,
} from '../query/layer-reader.js';
import { tilesUnder, windowOfTile } from '../query/windows.js';
import { type Raster, widened } from '../raster/raster.js';
import { entryOf, groupBy, sum } from '../support/arrays.js';
import { UsageError } from '../support/errors.js';
import { binsOfRasters } from '../tile/raster.js';
import { LevelScene, type ReadPeriods } from './level-scene.js';
import type { Input, Plan, Survey } from './plan.js';

const MOST_STEPS = 400;
/** Of a level, for a function of all of it: the limit, and the size of a sample where that will do. */
const SURVEYED_TILES = { most: 1024, sample: 64 };

interface Surveyed {
  table: unknown;
  version: number;
}

const surveyed = new LRUCache<string, Promise<Surveyed>>({ max: 64 });

const plansIn = (plan: Plan): Plan[] => [
  plan,
  ...plan.surveys.flatMap(({ plans }) => plans.flatMap(plansIn)),
];

/** A derived layer at some time. Its tiles are worked out from stored ones, when they are asked for. */
export class DerivedPeriod implements Period {
  readonly tag: string;
  readonly scope: string;
  readonly cost: number;
  readonly fillsGaps: boolean;
  private readonly periods = new Map<Input, Period[]>();
  private readonly stored: Period[];

  constructor(
    private readonly reader: LayerReader,
    private readonly plan: Plan,
    time: string | undefined,
  ) {
    // Uses of one layer at one time share their reads.
    const shared = new Map<string, Period>();
    for (const input of plansIn(plan).flatMap(({ inputs }) => inputs)) {
      const periods = timesOf(input, time).map((own) => input.layer.at(own));
      this.periods.set(
        input,
        periods.map((period) => entryOf(shared, period.scope, () => period)),
      );
    }
    this.stored = [...shared.values()];
    this.tag = `-${hash('sha256', [...shared.keys()].join()).slice(0, 16)}`;
    // The metadata moves on after any change, and so says when a whole level is to be looked at again.
    const revisions =
      plan.surveys.length > 0 ? reader.sources.map(({ metadata }) => sum(metadata.events ?? [])) : [];
    this.scope = [reader.generation.id + this.tag, ...revisions].join();
    this.fillsGaps = plan.fillsGaps;
    this.cost = sum(this.stored.map(({ cost }) => cost));
  }

  async blocks(z: number, { roughly = false } = {}): Promise<BlockId[]> {
    const blocks = roughly
      ? (await Promise.all(this.stored.map((period) => period.blocks(z)))).flat()
      : [...(await this.reached(this.plan, z)).keys()].map(blockOf);
    return [...new Set(blocks)].sort((a, b) => a - b);
  }

  async weights(blocks: readonly BlockId[]): Promise<Map<TileId, number>> {
    if (blocks.length === 0) return new Map();
    const wanted = new Set(blocks);
    const reached = await this.reached(this.plan, levelOfBlock(blocks[0]), blocks);
    return new Map([...reached].filter(([tile]) => wanted.has(blockOf(tile))));
  }

  async tiles(tiles: TileId[], request: TileRequest = {}): Promise<ReadTile[]> {
    const { shape } = this.reader;
    return (await this.draft([this.plan], tiles, request)).map(({ tile, version, rasters }) => {
      let known: Raster[] | undefined;
      const once = (): Raster[] => (known ??= rasters());
      const bins: ReadTile['bins'] = (into) => binsOfRasters(once(), shape, into);
      return { tile, version, bins, mergeable: () => bins(), raster: () => once()[0], analytics: () => ({}) };
    });
  }

  reachedBy(event: TileChanged): TileAddress[] {
    const changed = this.plan.inputs.filter((input) =>
      this.periods.get(input)?.some((period) => period.reachedBy(event).length > 0),
    );
    if (changed.length === 0 || !this.reader.generation.definition.levels.includes(event.z)) return [];
    return this.around(tileId(event.z, event.x, event.y), Math.max(...changed.map(({ reach }) => reach))).map(
      addressOf,
    );
  }

  async checkStillStored(): Promise<void> {
    for (const period of this.stored) await period.checkStillStored();
  }

  /** A tile, and those within some bins of it. */
  private around(tile: TileId, reach: number): TileId[] {
    const { grid } = this.reader.shape;
    const placed = tilesUnder(grid, levelOf(tile), widened(windowOfTile(grid, tile), reach));
    return [...new Set(placed.map((under) => under.tile))];
  }

  /** The tiles that stored ones reach, with the weights of those that lie right under them. `near` limits the search. */
  private async reached(
    { inputs }: Plan,
    z: number,
    near?: readonly BlockId[],
  ): Promise<Map<TileId, number>> {
    const weights = new Map<TileId, number>();
    for (const [period, reach] of this.reaches(inputs)) {
      for (const [tile, weight] of await period.weights(near ?? (await period.blocks(z)))) {
        for (const other of this.around(tile, reach))
          weights.set(other, (weights.get(other) ?? 0) + (other === tile ? weight : 0));
      }
    }
    return weights;
  }

  private reaches(inputs: readonly Input[]): Map<Period, number> {
    const reaches = new Map<Period, number>();
    for (const input of inputs)
      for (const period of this.periods.get(input) ?? [])
        reaches.set(period, Math.max(input.reach, reaches.get(period) ?? 0));
    return reaches;
  }

  /** Reads all that some plans need for some tiles, and leaves the arithmetic until it is asked for. */
  private async draft(
    plans: Plan[],
    tiles: TileId[],
    { loader, evenUnreached }: TileRequest,
  ): Promise<{ tile: TileId; version: number; rasters: () => Raster[] }[]> {
    if (tiles.length === 0) return [];
    const { shape, generation } = this.reader;
    const z = levelOf(tiles[0]);
    const reaches = [...this.reaches(plans.flatMap(({ inputs }) => inputs))];
    const found: ReadPeriods = new Map();
    await Promise.all(
      reaches.map(async ([period, reach]) => {
        const read = await period.tiles([...new Set(tiles.flatMap((tile) => this.around(tile, reach)))], {
          loader,
        });
        found.set(period, new Map(read.map((one) => [one.tile, one])));
      }),
    );
    const surveys = plans.flatMap((plan) => plan.surveys);
    const results = await Promise.all(surveys.map((survey) => this.survey(survey, z)));
    const tables = new Map(surveys.map((survey, index) => [survey, results[index].table]));
    const scene = new LevelScene(generation.definition, shape.grid, z, this.periods, found, tables);
    return tiles
      .toSorted((a, b) => a - b)
      .flatMap((tile) => {
        const parts = reaches.flatMap(([period, reach]) =>
          this.around(tile, reach).flatMap((other) => found.get(period)?.get(other) ?? []),
        );
        if (parts.length === 0 && !(evenUnreached && plans.some(({ fillsGaps }) => fillsGaps))) return [];
        const window = windowOfTile(shape.grid, tile);
        const rasters = (): Raster[] => plans.map(({ field }) => scene.trim(field(window, scene), window));
        return [{ tile, version: versionOf([...parts, ...results]), rasters }];
      });
  }

  private survey(survey: Survey, z: number): Promise<Surveyed> {
    const key = `${this.scope}/${survey.number}/${z}`;
    let result = surveyed.get(key);
    if (!result) {
      surveyed.set(key, (result = this.surveyAnew(survey, z)));
      result.catch(() => surveyed.delete(key));
    }
    return result;
  }

  private async surveyAnew(survey: Survey, z: number): Promise<Surveyed> {
    const { plans, maySample } = survey;
    const all = [
      ...new Set(
        (await Promise.all(plans.map((plan) => this.reached(plan, z)))).flatMap((tiles) => [...tiles.keys()]),
      ),
    ];
    if (!maySample && all.length > SURVEYED_TILES.most)
      throw new UsageError(
        `a zonal function takes a whole level, and level ${z} of ${this.reader.generation.layer} has ${all.length} tiles where the limit is ${SURVEYED_TILES.most}`,
      );
    const step = maySample ? Math.ceil(all.length / SURVEYED_TILES.sample) : 1;
    const table = survey.create();
    let version = 0;
    for (const tiles of groupBy(
      all.sort((a, b) => a - b).filter((_, index) => index % step === 0),
      blockOf,
    ).values()) {
      for (const drafted of await this.draft(plans, tiles, { evenUnreached: true })) {
        survey.add(table, drafted.rasters());
        version += drafted.version;
        await yieldToEvents();
      }
    }
    return { table, version };
  }
}

/** The time or the steps at which an input is read. A layer without time is the same at any. */
function timesOf({ layer, time: own, every }: Input, asked: string | undefined): (string | undefined)[] {
  const { time } = layer;
  if (!time || every === undefined) return [time && (own ?? asked)];
  const steps = time.stepsOf(asked, every === 'slice' ? time.settings.slice : every);
  if (steps.length > MOST_STEPS)
    throw new UsageError(
      `slices of ${layer.generation.layer} has ${steps.length} steps at that time, and the limit is ${MOST_STEPS}`,
    );
  return steps.map((step) => time.textOf(step));
}
