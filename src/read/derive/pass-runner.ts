// Runs the surveys of a derived layer at some time, and keeps what they find.
import { setImmediate as yieldToEvents } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import type { BinRange } from '../../core/pyramid/grid.js';
import { blockOf, type TileId } from '../../core/pyramid/tile-id.js';
import type { Raster } from '../../core/raster/raster.js';
import { formatLevels } from '../../model/layer/levels.js';
import { groupBy } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import { windowOfTile } from '../query/bin-ranges.js';
import type { LayerReader } from '../query/layer-reader.js';
import { type Intake, intakeOf } from './pass-limits.js';
import type { Findings, Level, Plan, Survey, SurveyedLevel } from './plan.js';
import type { Round } from './rounds.js';

export interface Surveyed<Table = unknown> extends Findings<Table> {
  /** The sum of the versions of the tiles that it read. */
  version: number;
}

/** A tile whose inputs have been read. The arithmetic waits until it is asked for. */
export interface Drafted {
  tile: TileId;
  version: number;
  rasters: () => Raster[];
}

/** How a survey gets at its arguments. */
export interface SurveyInputs {
  tilesOf(plan: Plan, z: number): Promise<TileId[]>;
  draft(plans: Plan[], tiles: TileId[]): Promise<Drafted[]>;
}

const MIB = 2 ** 20;
const findings = new LRUCache<string, { revision: number; result: Promise<Surveyed> }>({
  maxSize: 512 * MIB,
});
const paintings = new LRUCache<string, Promise<Raster>>({ maxSize: 64 * MIB });

export class Surveyor {
  constructor(
    private readonly reader: LayerReader,
    /** Tells the layer and its time from others. */
    private readonly key: string,
    private readonly round: Round,
    private readonly inputs: SurveyInputs,
  ) {}

  find<Table>(survey: Survey<Table>, z: number): Promise<Surveyed<Table>> {
    const [key, { revision }] = [`${this.key}/${survey.number}/${z}`, this.round];
    const known = findings.get(key);
    if (known && known.revision >= revision) return known.result as Promise<Surveyed<Table>>;
    const entry = { revision, result: this.round.holdFor(this.run(survey, z)) };
    const isCurrent = (): boolean => findings.peek(key) === entry;
    findings.set(key, entry, { size: MIB });
    entry.result.then(
      ({ bytes = 0 }) => isCurrent() && findings.set(key, { ...entry }, { size: MIB + bytes }),
      // A refusal holds as long as its inputs do, and an outage does not.
      (error: unknown) => isCurrent() && !(error instanceof UsageError) && findings.delete(key),
    );
    return entry.result;
  }

  paint(
    survey: Survey,
    { table, version }: Surveyed,
    window: BinRange,
    z: number,
  ): Promise<Raster> | undefined {
    const { left, top, right, bottom } = window;
    const key = [this.key, survey.number, z, version, left, top, right, bottom].join('/');
    const known = paintings.get(key);
    const work = known || !table ? undefined : survey.paint?.(table, window, this.levelAt(z));
    if (!work) return known;
    const painting = this.round.holdForPainting(work).catch((error: unknown) => {
      paintings.delete(key);
      throw this.explained(error, survey, z);
    });
    paintings.set(key, painting, { size: 8 * (right - left + 1) * (bottom - top + 1) });
    return painting;
  }

  private levelAt(z: number): Level {
    return { definition: this.reader.generation.definition, grid: this.reader.shape.grid, z };
  }

  private async intake(survey: Survey, z: number): Promise<Intake> {
    const byArgument = await Promise.all(survey.plans.map((plan) => this.inputs.tilesOf(plan, z)));
    return intakeOf(survey, byArgument, this.levelAt(z));
  }

  private async run<Table>(survey: Survey<Table>, z: number): Promise<Surveyed<Table>> {
    const { inputs, reader } = this;
    const { tiles, hull, excess } = await this.intake(survey, z);
    if (excess)
      throw new UsageError(
        `${survey.name} takes a whole level, and level ${z} of ${reader.generation.layer} ${excess}; ${await this.advice(survey, z)}`,
      );
    let version = 0;
    async function* parts(): SurveyedLevel['parts'] {
      for (const block of groupBy(tiles, blockOf).values()) {
        for (const drafted of await inputs.draft(survey.plans, block)) {
          version += drafted.version;
          yield { window: windowOfTile(reader.shape.grid, drafted.tile), rasters: drafted.rasters() };
          await yieldToEvents();
        }
      }
    }
    try {
      const found = await survey.run({ ...this.levelAt(z), hull, parts: parts() });
      return { ...found, version };
    } catch (error) {
      throw this.explained(error, survey, z);
    }
  }

  private async advice(survey: Survey, z: number): Promise<string> {
    const { levels } = this.reader.generation.definition;
    for (const coarser of levels.filter((level) => level < z).reverse()) {
      if ((await this.intake(survey, coarser)).excess) continue;
      const fitting = formatLevels(levels.filter((level) => level <= coarser));
      return `level ${coarser} would fit, and levels(..., "${fitting}") keeps the layer to that`;
    }
    return 'none of its levels would fit, so give its inputs a coarser one';
  }

  /** The raster library refuses what it cannot take with a RangeError. */
  private explained(error: unknown, { name }: Survey, z: number): unknown {
    if (!(error instanceof RangeError)) return error;
    return new UsageError(`${name}, on level ${z} of ${this.reader.generation.layer}: ${error.message}`);
  }
}
