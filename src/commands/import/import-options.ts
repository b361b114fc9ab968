import type { Resampling } from '../../core/raster/resampling.js';
import type { AreaOptions } from '../../read/encode/export-area.js';
import type { TaskOptions } from '../../support/task.js';

/** An Aperture tile set takes only `replace`. */
export interface ImportOptions extends AreaOptions, TaskOptions {
  /** The grid to import into: `zoomed` for Web Mercator, which is the default, or `native` for the files' own grid. */
  layout?: 'zoomed' | 'native';
  /** The method for warping, and for making coarser levels. */
  resampling?: Resampling;
  /** The levels to make. By default they go down to the files' resolution. */
  levels?: readonly number[];
  /** A layer whose grid and levels to take. */
  like?: string;
  /** Overrides the files' own coordinate system. */
  crs?: string;
  /** Overrides the files' own no-data value. */
  nodata?: number;
  /** Makes the cells that a file masks no-data, and applies each band's scale and offset. */
  maskAndScale?: boolean;
  /** The number of threads that work. By default a large import has one for each core. */
  threads?: number;
  /** The tag that holds each file's time. */
  timeTag?: string;
  /** The date pattern of the time tag. */
  timeFormat?: string;
  /** The length of the slices of time. The default is `1d`. */
  slice?: string;
  /** The property that gives each shape its number. */
  value?: string;
  /** Chooses one of several shapefiles in an archive, or one object of a topology. */
  layer?: string;
  /** Replaces the layer. By default, the import is merged into it. */
  replace?: boolean;
}
