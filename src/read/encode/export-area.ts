import { Cover } from '../../core/geometry/cover.js';
import type { Shape } from '../../core/geometry/shape.js';
import { type BinRange, type Bounds, Grid } from '../../core/pyramid/grid.js';
import { mask } from '../../core/raster/local.js';
import { emptyRasterOver, overlapOf, paste, type Raster } from '../../core/raster/raster.js';
import { burn } from '../../core/raster/rasterize.js';
import { unionOf } from '../../formats/shapes/feature.js';
import type { ZoneFile } from '../../formats/shapes/zone-file.js';
import { type Definition, planeOf } from '../../model/layer/definition.js';
import { entryOf } from '../../support/arrays.js';
import type { Logger } from '../../support/logger.js';
import type { TaskOptions } from '../../support/task.js';
import { boxOn } from '../query/longitudes.js';
import type { DimensionOptions } from '../query/value-groups.js';

export interface AreaOptions {
  /** Keeps only the bins that overlap this box. A box whose west exceeds its east crosses the antimeridian. */
  bbox?: Bounds;
  /** Keeps only the bins that the shapes of this file cover. */
  clip?: string | ZoneFile;
}

export interface ExportOptions extends AreaOptions, DimensionOptions, TaskOptions {
  /** The levels to export. By default, all of the layer's levels are exported. */
  levels?: readonly number[];
  /** An instant, `FROM/TO` or `last:15m`, whose slices are merged. The default is all retained time. */
  time?: string;
}

/** The bins of a grid that lie within an optional box and optional clipping shapes. */
export class ExportArea {
  private readonly covers = new Map<number, Cover>();

  constructor(
    private readonly grid: Grid,
    readonly bbox: Bounds | undefined,
    readonly shape: Shape | undefined,
  ) {}

  static async of(
    definition: Definition,
    { bbox: given, clip }: AreaOptions,
    logger: Logger,
  ): Promise<ExportArea> {
    const bbox = boxOn(definition, given);
    const grid = new Grid(definition.projection, ...definition.bins);
    if (clip === undefined) return new ExportArea(grid, bbox, undefined);
    const { readZoneFile } = await import('../../formats/shapes/zone-file.js');
    const source = typeof clip === 'string' ? { file: clip } : clip;
    return new ExportArea(grid, bbox, unionOf(await readZoneFile(source, planeOf(definition), logger)));
  }

  get isWhole(): boolean {
    return !this.bbox && !this.shape;
  }

  /** A hint to append to a message that says that the area is empty. */
  get hint(): string {
    const { projection, bounds } = this.grid;
    return this.bbox && projection.type === 'linear'
      ? `; a box is in the grid's own coordinates, within ${bounds.join(',')}`
      : '';
  }

  /** Returns ranges that together hold all of the area's bins on a level. */
  ranges(z: number): BinRange[] {
    const inBox = this.grid.binsWithin(this.bbox ?? this.grid.bounds, z);
    return (
      this.coverOn(z)?.ranges.flatMap((range) => inBox.flatMap((box) => overlapOf(range, box) ?? [])) ?? inBox
    );
  }

  /** Returns a raster with 1 inside the area and no-data outside it, or undefined if the area is the whole grid. */
  maskOf(z: number, binRange: BinRange): Raster | undefined {
    if (this.isWhole) return undefined;
    const inBox = emptyRasterOver(binRange);
    for (const box of this.grid.binsWithin(this.bbox ?? this.grid.bounds, z)) {
      const part = overlapOf(box, binRange);
      if (part) paste(emptyRasterOver(part, 1), inBox, part.left - binRange.left, part.top - binRange.top);
    }
    const cover = this.coverOn(z);
    return cover ? mask(inBox, burn(cover, binRange, 1)) : inBox;
  }

  /** Sets the bins outside the area to no-data, in rasters that cover `binRange`. */
  apply(z: number, binRange: BinRange, rasters: Raster[]): Raster[] {
    const kept = this.maskOf(z, binRange);
    return kept ? rasters.map((raster) => mask(raster, kept)) : rasters;
  }

  private coverOn(z: number): Cover | undefined {
    const { grid, shape } = this;
    return shape && entryOf(this.covers, z, () => new Cover(grid, z, shape));
  }
}
