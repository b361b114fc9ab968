import type { Output } from '../../core/aggregate/aggregate.js';
import { Bins, finishSketches, spanOf, type TileShape } from '../../core/aggregate/bins.js';
import { type CombinationTest, codeIn, combinationOf, foldInto } from '../../core/aggregate/dimensions.js';
import type { TileId } from '../../core/pyramid/tile-id.js';
import type { Raster } from '../../core/raster/raster.js';
import { Accumulator, type BinCollector } from '../../core/tile/accumulator.js';
import { collectorFor } from '../../core/tile/combination-accumulator.js';
import { Summary } from '../../core/tile/summary.js';
import { decodeTile } from '../../core/tile/tile-codec.js';
import { rasterOf } from '../../core/tile/tile-raster.js';
import type { Definition } from '../../model/layer/definition.js';
import { mergingShapeOf, shapeOf } from '../../model/layer/shape.js';
import type { StoredTile } from '../../model/ports/store.js';
import type { Dictionaries } from '../../model/state/dictionaries.js';
import { entryOf } from '../../support/arrays.js';
import { type ReadTile, type TileGroup, versionOf } from './layer-reader.js';

/** Merges the slices of one layer's tiles. */
export class SliceMerger {
  readonly shape: TileShape;
  private mergingShape?: TileShape;
  private accumulator?: Accumulator;
  private collector?: BinCollector;

  constructor(private readonly definition: Definition) {
    this.shape = shapeOf(definition);
  }

  /** Decodes one part, with one bin for each cell. */
  decode({ tile, data }: StoredTile, into: Bins, isWanted?: CombinationTest): Bins {
    decodeTile(tile, data, this.shape.grid.cells, into);
    return into.aggregate.codes ? foldInto(into, spanOf(into), isWanted) : into;
  }

  /** Merges the parts, and keeps the combinations of their dimensions apart. */
  mergeCombinations(parts: readonly StoredTile[]): Bins {
    const { shape } = this;
    const bins = new Bins(shape.aggregate);
    const collector = this.collector ?? collectorFor(shape);
    this.collector = undefined;
    for (const { tile, data } of parts) {
      decodeTile(tile, data, shape.grid.cells, bins);
      collector.merge(spanOf(bins));
    }
    bins.length = 0;
    collector.drainInto(bins);
    this.collector = collector;
    return bins;
  }

  merge(parts: readonly StoredTile[], isWanted?: CombinationTest): Bins {
    const shape = (this.mergingShape ??= mergingShapeOf(this.definition));
    const merged = new Bins(shape.aggregate);
    const scratch = new Bins(shape.aggregate);
    if (parts.length === 1) return this.decode(parts[0], merged, isWanted);
    // The accumulator is put back only once it is drained, so that a damaged part leaves nothing for the next tile.
    const accumulator = this.accumulator ?? new Accumulator(shape);
    this.accumulator = undefined;
    for (const part of parts) accumulator.merge(spanOf(this.decode(part, scratch, isWanted)));
    accumulator.drainInto(merged);
    this.accumulator = accumulator;
    return merged;
  }
}

/** A tile that is merged from its stored parts, one for each slice, in order of time. */
export class MergedTile implements ReadTile {
  readonly version: number;

  constructor(
    readonly tile: TileId,
    private readonly parts: readonly StoredTile[],
    private readonly merger: SliceMerger,
    private readonly dictionaries: Dictionaries,
    private readonly isWanted?: CombinationTest,
  ) {
    this.version = versionOf(parts);
  }

  bins(into = new Bins(this.merger.shape.aggregate)): Bins {
    if (this.parts.length === 1) return this.merger.decode(this.parts[0], into, this.isWanted);
    const merged = this.mergeable();
    finishSketches(spanOf(merged));
    const { length, cells, states, words } = merged;
    return Object.assign(into, { length, cells, states, words });
  }

  mergeable(): Bins {
    return this.merger.merge(this.parts, this.isWanted);
  }

  groups(dimension: number): TileGroup[] {
    const all = this.merger.mergeCombinations(this.parts);
    const byCode = new Map<number, Bins>();
    for (let bin = 0; bin < all.length; bin++) {
      const combination = combinationOf(all, bin);
      if (this.isWanted?.(combination) === false) continue;
      entryOf(byCode, codeIn(combination, dimension), () => new Bins(all.aggregate)).appendWithCell(all, bin);
    }
    const { values } = this.dictionaries.all[dimension];
    return [...byCode]
      .sort(([a], [b]) => a - b)
      .map(([code, bins]) => ({ code, value: values[code - 1], bins: foldInto(bins, spanOf(bins)) }));
  }

  raster(output: Output, into?: Raster): Raster {
    return rasterOf(this.bins(), this.merger.shape.grid, output, into);
  }

  /** Returns the stored analytics of a single slice. Analytics are not recomputed for a merge of several slices, or a filter. */
  analytics(): Record<string, number | null> {
    const { parts, merger } = this;
    const hasAny = parts.length === 1 && !this.isWanted && merger.shape.aggregate.analytics;
    return Summary.ofHeaders(hasAny ? parts : [], merger.shape).analyticsByName();
  }
}
