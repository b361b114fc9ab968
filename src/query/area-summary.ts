// Statistics of a grid layer's bins inside a shape.
import pLimit from 'p-limit';
import type { Output } from '../aggregate/aggregate.js';
import { stats } from '../aggregate/stats.js';
import { chooseLevels } from '../export/csv-export.js';
import { findOutput } from '../export/tile-json.js';
import type { Shape } from '../geometry/shape.js';
import { addressOf, type BlockId } from '../pyramid/tile-id.js';
import { entryOf, sum } from '../support/arrays.js';
import { UsageError } from '../support/errors.js';
import { type Bins, finishSketches, spanOf } from '../tile/bins.js';
import { type Bucket, Histogram } from '../tile/histogram.js';
import { type CoveredRow, CoveredTiles } from './covered-tiles.js';
import type { LayerReader, Slices, TileParts } from './layer-reader.js';
import { Total } from './total.js';

const CONCURRENT_STEPS = 16;
/** Tracing so many crossings of a row by an edge is about the work of reading a block. */
const CROSSINGS_PER_READ = 500;
const HISTOGRAM_BUCKETS = 32;

export interface SummaryOptions {
  /** By default the deepest. */
  level?: number;
  output?: string;
  /** An instant, `FROM/TO` or `last:15m`. By default all that is retained. */
  time?: string;
  /** The step of a series, such as `1h`, or `auto`. */
  every?: string;
  signal?: AbortSignal;
}

/** Of the values of the non-empty bins. They are null where there is none. */
export interface Statistics {
  count: number;
  sum: number | null;
  min: number | null;
  max: number | null;
  mean: number | null;
  /** Of the population. */
  stddev: number | null;
  /** The layer's own aggregate of all the records in those bins. */
  total: number | null;
  histogram: Bucket[];
}

export interface AreaSummary extends Statistics {
  level: number;
  output: string;
  series?: (Statistics & { from: string; to: string })[];
}

class Gatherer {
  private readonly moments = Float64Array.from(stats.empty);
  private readonly histogram = new Histogram(HISTOGRAM_BUCKETS);
  private readonly total?: Total;

  /** An imported layer's bins have no aggregate to merge them by. */
  constructor(
    private readonly output: Output,
    merges: boolean,
  ) {
    this.total = merges ? new Total() : undefined;
  }

  add(bins: Bins, bin: number): void {
    const value = this.output.finish(bins.states, bin * bins.stateSize);
    this.total?.add(bins, bin);
    if (Number.isNaN(value)) return;
    stats.add(this.moments, 0, value);
    this.histogram.add(value, 1);
  }

  finish(): Statistics {
    const [count, ...others] = stats.outputs.map(({ finish }) => finish(this.moments, 0));
    const [sum, min, max, mean, variance] = others.map((value) => (count > 0 ? value : null));
    const stddev = variance === null ? null : Math.sqrt(variance);
    const total = this.total?.finish(this.output) ?? null;
    return { count, sum, min, max, mean, stddev, total, histogram: this.histogram.buckets() };
  }
}

/** Sums up shapes on one layer, with the same options. */
export class AreaSummariser {
  readonly slices: Slices;
  private readonly output: Output;
  private readonly steps?: { from: string; to: string; slices: Slices }[];
  private readonly blocksByLevel = new Map<number, Promise<BlockId[]>>();

  /** Without a level, it takes the deepest at which a shape costs at most `mostReads` blocks. */
  constructor(
    private readonly reader: LayerReader,
    private readonly options: SummaryOptions,
    private readonly mostReads = Infinity,
  ) {
    const { layer, definition } = reader.generation;
    if (definition.zones)
      throw new UsageError(`${layer} has zones, whose values are sums already; a summary is of a grid layer`);
    const { output, time, every } = options;
    this.output = findOutput(reader.shape.aggregate, output);
    this.slices = reader.slicesAt(time);
    if (every === undefined) return;
    const layerTime = reader.requireTime('every');
    this.steps = layerTime
      .stepsOf(time, every)
      .map((step) => ({ ...layerTime.slicing.intervalOf(step), slices: layerTime.idsIn(step) }));
  }

  async summarise(shape: Shape): Promise<AreaSummary> {
    const { reader, output, steps } = this;
    const { level, rows } = await this.plan(shape);
    const merges = reader.generation.definition.value.aggregate !== 'imported';
    const periods = [this.slices, ...(steps ?? []).map(({ slices }) => slices)].map((slices) => ({
      slices,
      gatherer: new Gatherer(output, merges),
    }));
    const limit = pLimit(CONCURRENT_STEPS);
    for (const { tiles, runs } of rows) {
      await limit.map(periods, async ({ slices, gatherer }) => {
        this.options.signal?.throwIfAborted();
        for (const tile of await reader.tiles(tiles, slices)) this.gather(tile, runs, gatherer, merges);
      });
    }
    const [whole, ...series] = periods.map(({ gatherer }) => gatherer.finish());
    return {
      level,
      output: output.name,
      ...whole,
      ...(steps && { series: steps.map(({ from, to }, step) => ({ from, to, ...series[step] })) }),
    };
  }

  private async plan(shape: Shape): Promise<{ level: number; rows: Iterable<CoveredRow> }> {
    const { reader, slices, mostReads } = this;
    const { level: wanted } = this.options;
    const readsPerBlock = slices.length + sum((this.steps ?? []).map((step) => step.slices.length));
    let reads = 0;
    for (const level of chooseLevels(
      reader.generation,
      wanted === undefined ? wanted : [wanted],
    ).toReversed()) {
      const covered = new CoveredTiles(reader.shape.grid, level, shape);
      const blocks = await covered.blocks(() =>
        entryOf(this.blocksByLevel, level, () => reader.blocks(level, slices)),
      );
      reads = blocks.length * readsPerBlock + Math.floor(covered.cover.crossings / CROSSINGS_PER_READ);
      if (reads <= mostReads) return { level, rows: covered.rows(blocks) };
    }
    throw new UsageError(
      `that summary takes the work of ${reads} blocks of tiles, and the limit is ${mostReads}; take a coarser level, a smaller or simpler shape or fewer steps`,
    );
  }

  private gather(
    { tile, parts }: TileParts,
    runs: CoveredRow['runs'],
    gatherer: Gatherer,
    merges: boolean,
  ): void {
    const { reader } = this;
    const { grid } = reader.shape;
    const bins = merges ? reader.mergeable(parts).bins : reader.binsOf(parts);
    finishSketches(spanOf(bins));
    const { x, y } = addressOf(tile);
    for (let bin = 0; bin < bins.length; bin++) {
      const column = x * grid.width + grid.columnOfCell(bins.cells[bin]);
      const row = runs.get(y * grid.height + grid.rowOfCell(bins.cells[bin]));
      if (row?.some((run) => column >= run[0] && column < run[1])) gatherer.add(bins, bin);
    }
  }
}
