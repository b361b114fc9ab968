// Runs the passes of a derived layer at a given time, and caches their results.
import { setImmediate as yieldToEvents } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import type { BinRange } from '../../core/pyramid/grid.js';
import { blockOf, type TileId } from '../../core/pyramid/tile-id.js';
import type { Raster } from '../../core/raster/raster.js';
import { formatLevels } from '../../model/layer/levels.js';
import { groupBy } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import { binRangeOfTile } from '../query/bin-ranges.js';
import type { LayerReader } from '../query/layer-reader.js';
import { type Intake, intakeOf } from './pass-limits.js';
import type { PassResult, Level, Plan, LevelPass, LevelParts } from './plan.js';
import type { Round } from './rounds.js';

export interface FinishedPass<Table = unknown> extends PassResult<Table> {
  /** The sum of the versions of the tiles that the pass read. */
  version: number;
}

/** A tile whose inputs have been read, and whose rasters are computed on demand. */
export interface LazyRasters {
  tile: TileId;
  version: number;
  rasters: () => Raster[];
}

/** Gives a pass access to the tiles of its arguments. */
export interface PassInputs {
  tilesOf(plan: Plan, z: number): Promise<TileId[]>;
  readLazily(plans: Plan[], tiles: TileId[]): Promise<LazyRasters[]>;
}

const MIB = 2 ** 20;
const results = new LRUCache<string, { revision: number; result: Promise<FinishedPass> }>({
  maxSize: 512 * MIB,
});
const paintings = new LRUCache<string, Promise<Raster>>({ maxSize: 64 * MIB });

export class PassRunner {
  constructor(
    private readonly reader: LayerReader,
    /** Identifies the layer and its time in the caches. */
    private readonly key: string,
    private readonly round: Round,
    private readonly inputs: PassInputs,
  ) {}

  find<Table>(pass: LevelPass<Table>, z: number): Promise<FinishedPass<Table>> {
    const key = `${this.key}/${pass.number}/${z}`;
    const { revision } = this.round;
    const known = results.get(key);
    if (known && known.revision >= revision) return known.result as Promise<FinishedPass<Table>>;
    const entry = { revision, result: this.round.holdFor(this.run(pass, z)) };
    const isCurrent = (): boolean => results.peek(key) === entry;
    results.set(key, entry, { size: MIB });
    entry.result.then(
      ({ bytes = 0 }) => isCurrent() && results.set(key, { ...entry }, { size: MIB + bytes }),
      // A refusal stays cached until the inputs change. Any other failure, such as an outage, is tried again.
      (error: unknown) => isCurrent() && !(error instanceof UsageError) && results.delete(key),
    );
    return entry.result;
  }

  paint(
    pass: LevelPass,
    { table, version }: FinishedPass,
    binRange: BinRange,
    z: number,
  ): Promise<Raster> | undefined {
    const { left, top, right, bottom } = binRange;
    const key = [this.key, pass.number, z, version, left, top, right, bottom].join('/');
    const known = paintings.get(key);
    const work = known || !table ? undefined : pass.paint?.(table, binRange, this.levelAt(z));
    if (!work) return known;
    const painting = this.round.holdForPainting(work).catch((error: unknown) => {
      paintings.delete(key);
      throw this.explained(error, pass, z);
    });
    paintings.set(key, painting, { size: 8 * (right - left + 1) * (bottom - top + 1) });
    return painting;
  }

  private levelAt(z: number): Level {
    return { definition: this.reader.generation.definition, grid: this.reader.shape.grid, z };
  }

  private async intake(pass: LevelPass, z: number): Promise<Intake> {
    const byArgument = await Promise.all(pass.plans.map((plan) => this.inputs.tilesOf(plan, z)));
    return intakeOf(pass, byArgument, this.levelAt(z));
  }

  private async run<Table>(pass: LevelPass<Table>, z: number): Promise<FinishedPass<Table>> {
    const { inputs, reader } = this;
    const { tiles, hull, excess } = await this.intake(pass, z);
    if (excess)
      throw new UsageError(
        `${pass.name} takes a whole level, and level ${z} of ${reader.generation.layer} ${excess}; ${await this.advice(pass, z)}`,
      );
    let version = 0;
    async function* parts(): LevelParts['parts'] {
      for (const block of groupBy(tiles, blockOf).values()) {
        for (const lazy of await inputs.readLazily(pass.plans, block)) {
          version += lazy.version;
          yield { binRange: binRangeOfTile(reader.shape.grid, lazy.tile), rasters: lazy.rasters() };
          await yieldToEvents();
        }
      }
    }
    try {
      const found = await pass.run({ ...this.levelAt(z), hull, parts: parts() });
      return { ...found, version };
    } catch (error) {
      throw this.explained(error, pass, z);
    }
  }

  private async advice(pass: LevelPass, z: number): Promise<string> {
    const { levels } = this.reader.generation.definition;
    for (const coarser of levels.filter((level) => level < z).reverse()) {
      if ((await this.intake(pass, coarser)).excess) continue;
      const fitting = formatLevels(levels.filter((level) => level <= coarser));
      return `level ${coarser} would fit, and levels(..., "${fitting}") keeps the layer to that`;
    }
    return 'none of its levels would fit, so give its inputs a coarser one';
  }

  /** Turns a RangeError, by which the raster library refuses its input, into a message for the user. */
  private explained(error: unknown, { name }: LevelPass, z: number): unknown {
    if (!(error instanceof RangeError)) return error;
    return new UsageError(`${name}, on level ${z} of ${this.reader.generation.layer}: ${error.message}`);
  }
}
