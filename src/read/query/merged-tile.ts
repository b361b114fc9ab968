import type { Output } from '../../core/aggregate/aggregate.js';
import { Bins, finishSketches, spanOf, type TileShape } from '../../core/aggregate/bins.js';
import type { TileId } from '../../core/pyramid/tile-id.js';
import type { Raster } from '../../core/raster/raster.js';
import { Accumulator } from '../../core/tile/accumulator.js';
import { Summary } from '../../core/tile/summary.js';
import { decodeTile } from '../../core/tile/tile-codec.js';
import { rasterOf } from '../../core/tile/tile-raster.js';
import type { Definition } from '../../model/layer/definition.js';
import { mergingShapeOf, shapeOf } from '../../model/layer/shape.js';
import type { StoredTile } from '../../model/ports/store.js';
import { type ReadTile, versionOf } from './layer-reader.js';

/** Merges the slices of one layer's tiles. */
export class SliceMerger {
  readonly shape: TileShape;
  private mergingShape?: TileShape;
  private accumulator?: Accumulator;

  constructor(private readonly definition: Definition) {
    this.shape = shapeOf(definition);
  }

  merge(parts: readonly StoredTile[]): Bins {
    const shape = (this.mergingShape ??= mergingShapeOf(this.definition));
    const merged = new Bins(shape.aggregate);
    const scratch = new Bins(shape.aggregate);
    if (parts.length === 1) {
      decodeTile(parts[0].tile, parts[0].data, shape.grid.cells, merged);
      return merged;
    }
    // The accumulator is put back only once it is drained, so that a damaged part leaves nothing for the next tile.
    const accumulator = this.accumulator ?? new Accumulator(shape);
    this.accumulator = undefined;
    for (const { tile, data } of parts) {
      decodeTile(tile, data, shape.grid.cells, scratch);
      accumulator.merge(spanOf(scratch));
    }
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
  ) {
    this.version = versionOf(parts);
  }

  bins(into = new Bins(this.merger.shape.aggregate)): Bins {
    if (this.parts.length === 1) {
      decodeTile(this.tile, this.parts[0].data, this.merger.shape.grid.cells, into);
      return into;
    }
    const merged = this.mergeable();
    finishSketches(spanOf(merged));
    const { length, cells, states, words } = merged;
    return Object.assign(into, { length, cells, states, words });
  }

  mergeable(): Bins {
    return this.merger.merge(this.parts);
  }

  raster(output: Output): Raster {
    return rasterOf(this.bins(), this.merger.shape.grid, output);
  }

  /** Returns the stored analytics of a single slice. Analytics are not recomputed for a merge of several slices. */
  analytics(): Record<string, number | null> {
    const { parts, merger } = this;
    const hasAny = parts.length === 1 && merger.shape.aggregate.analytics;
    return Summary.ofHeaders(hasAny ? parts : [], merger.shape).analyticsByName();
  }
}
