import type { Resampling } from '../../core/raster/resampling.js';
import type { AreaOptions } from '../../read/encode/export-area.js';
import type { TaskOptions } from '../../support/task.js';

/** An Aperture tile set takes only `replace`. */
export interface ImportOptions extends AreaOptions, TaskOptions {
  /** Web Mercator's grid, which is the default, or the files' own. */
  layout?: 'zoomed' | 'native';
  /** For warping and for coarser levels. */
  resampling?: Resampling;
  /** By default down to the files' resolution. */
  levels?: readonly number[];
  /** A layer whose grid and levels to take. */
  like?: string;
  /** In place of the files' own coordinate system. */
  crs?: string;
  /** In place of the files' own no-data value. */
  nodata?: number;
  /** The tag that holds each file's time. */
  timeTag?: string;
  /** The pattern of that tag. */
  timeFormat?: string;
  /** The length of the slices of time. The default is `1d`. */
  slice?: string;
  /** The property that gives each shape its number. */
  value?: string;
  /** One of several shapefiles in an archive, or of the objects of a topology. */
  layer?: string;
  /** Starts afresh, where the default is to merge into the layer. */
  replace?: boolean;
}
