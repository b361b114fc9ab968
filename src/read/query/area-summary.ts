// Statistics of a grid layer's bins inside a shape.
import pLimit from 'p-limit';
import { findOutput, type Output } from '../../core/aggregate/aggregate.js';
import { finishSketches, spanOf } from '../../core/aggregate/bins.js';
import { meetsRuns } from '../../core/geometry/cover.js';
import type { Shape } from '../../core/geometry/shape.js';
import type { Grid } from '../../core/pyramid/grid.js';
import { addressOf, type BlockId, type TileId } from '../../core/pyramid/tile-id.js';
import { entryOf, sum } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import { Pacer } from '../../support/pacer.js';
import type { TaskOptions } from '../../support/task.js';
import { type CoveredRow, CoveredTiles } from './covered-tiles.js';
import { filtered } from './dimension-filter.js';
import {
  chooseLevels,
  holdsRecords,
  type LayerReader,
  type LayerView,
  overflowedIn,
  type ReadTile,
  requireTime,
} from './layer-reader.js';
import { Gatherer, type SplitStatistics } from './statistics.js';
import { type DimensionOptions, groupingPlace } from './value-groups.js';

/** The most reads that a served summary, or a breakdown, may make. A read is one block of tiles in one slice. */
export const MOST_READS = 2000;
const CONCURRENT_STEPS = 16;
/** Tracing this many crossings of a row by an edge is about as much work as reading a block. */
const CROSSINGS_PER_READ = 500;

export interface SummaryOptions extends DimensionOptions, TaskOptions {
  /** The level to read. The default is the deepest. */
  level?: number;
  output?: string;
  /** An instant, `FROM/TO` or `last:15m`. The default is all retained time. */
  time?: string;
  /** The step of a series, such as `1h`, or `auto`. */
  every?: string;
}

export interface AreaSummary extends SplitStatistics {
  level: number;
  output: string;
  series?: (SplitStatistics & { from: string; to: string })[];
  /** The dimensions of `where` and `groupBy` of which some records are counted under the other value, if any. */
  overflowed?: string[];
}

export interface ZoneSummary extends AreaSummary {
  zone: string;
}

export type CellTest = (cell: number) => boolean;

/** Tells which cells of a tile lie in the runs of its row. */
export function coveredCells(grid: Grid, tile: TileId, runs: CoveredRow['runs']): CellTest {
  const { x, y } = addressOf(tile);
  return (cell) => {
    const column = x * grid.width + grid.columnOfCell(cell);
    const row = runs.get(y * grid.height + grid.rowOfCell(cell));
    return row !== undefined && meetsRuns(row, column, column + 1);
  };
}

/** Summarises any number of shapes on one layer, with the same options. */
export class AreaSummariser {
  readonly view: LayerView;
  private readonly reader: LayerReader;
  private readonly dimension?: number;
  private readonly output: Output;
  private readonly pacer: Pacer;
  private readonly steps?: { from: string; to: string; view: LayerView }[];
  private readonly blocksByLevel = new Map<number, Promise<BlockId[]>>();

  /** If the options name no level, the deepest level at which a shape costs at most `mostReads` blocks is used. */
  constructor(
    whole: LayerReader,
    private readonly options: SummaryOptions,
    private readonly mostReads = Infinity,
  ) {
    const reader = (this.reader = filtered(whole, options.where));
    const { layer, definition } = reader.generation;
    if (definition.zones)
      throw new UsageError(`${layer} has zones, whose values are sums already; a summary is of a grid layer`);
    const { output, time, every, groupBy } = options;
    this.dimension = groupBy === undefined ? undefined : groupingPlace(reader, groupBy);
    this.pacer = new Pacer(options.signal);
    this.output = findOutput(reader.shape.aggregate, output);
    this.view = reader.at(time);
    if (every === undefined) return;
    const layerTime = requireTime(reader, 'every');
    this.steps = layerTime
      .stepsOf(time, every)
      .map((step) => ({ ...layerTime.slicing.intervalOf(step), view: reader.at(layerTime.textOf(step)) }));
  }

  async summarise(shape: Shape): Promise<AreaSummary> {
    const { reader, output, steps, pacer } = this;
    const { level, rows } = await this.plan(shape);
    const views = [this.view, ...(steps ?? []).map(({ view }) => view)].map((view) => ({
      view,
      gatherer: new Gatherer(output, holdsRecords(reader), this.dimension !== undefined),
    }));
    const limit = pLimit(CONCURRENT_STEPS);
    for (const { tiles, runs } of rows) {
      if (pacer.isDue) await pacer.pause();
      if (tiles.length === 0) continue;
      await limit.map(views, async ({ view, gatherer }) => {
        this.options.signal?.throwIfAborted();
        for (const tile of await view.tiles(tiles, { evenUnreached: true })) {
          this.gather(tile, runs, gatherer);
          if (pacer.isDue) await pacer.pause();
        }
      });
    }
    const [whole, ...series] = views.map(({ gatherer }) => gatherer.finish());
    const overflowed = overflowedIn(reader, this.options.groupBy);
    return {
      level,
      output: output.name,
      ...whole,
      ...(steps && { series: steps.map(({ from, to }, step) => ({ from, to, ...series[step] })) }),
      ...(overflowed.length > 0 && { overflowed }),
    };
  }

  /** Chooses the level for a shape, and lists the tiles that it covers there. */
  async plan(shape: Shape): Promise<{ level: number; rows: Iterable<CoveredRow> }> {
    const { reader, view, mostReads } = this;
    const { level: wanted } = this.options;
    const readsPerBlock = view.cost + sum((this.steps ?? []).map((step) => step.view.cost));
    let reads = 0;
    for (const level of chooseLevels(
      reader.generation,
      wanted === undefined ? wanted : [wanted],
    ).toReversed()) {
      const covered = await CoveredTiles.of(reader.shape.grid, level, shape, this.pacer);
      const blocks = await covered.blocks(() => entryOf(this.blocksByLevel, level, () => view.blocks(level)));
      reads = blocks.length * readsPerBlock + Math.floor(covered.cover.crossings / CROSSINGS_PER_READ);
      if (reads <= mostReads) return { level, rows: covered.rows(blocks) };
    }
    throw new UsageError(
      `that summary takes the work of ${reads} blocks of tiles, and the limit is ${mostReads}; take a coarser level, a smaller or simpler shape or fewer steps`,
    );
  }

  private gather(read: ReadTile, runs: CoveredRow['runs'], gatherer: Gatherer): void {
    const isCovered = coveredCells(this.reader.shape.grid, read.tile, runs);
    const bins = read.mergeable();
    finishSketches(spanOf(bins));
    for (let bin = 0; bin < bins.length; bin++) if (isCovered(bins.cells[bin])) gatherer.add(bins, bin);
    if (this.dimension === undefined) return;
    for (const group of read.groups(this.dimension))
      for (let bin = 0; bin < group.bins.length; bin++)
        if (isCovered(group.bins.cells[bin])) gatherer.addToGroup(group, bin);
  }
}
