import type { AreaOptions } from '../export/selection.js';
import type { Resampling } from '../raster/resampling.js';

/** See docs/rasters.md. An Aperture tile set takes none but the last two. */
export interface ImportOptions extends AreaOptions {
  layout?: 'zoomed' | 'native';
  resampling?: Resampling;
  levels?: readonly number[];
  /** A layer whose grid and levels to take. */
  like?: string;
  crs?: string;
  nodata?: number;
  timeTag?: string;
  timeFormat?: string;
  slice?: string;
  /** The property that gives each shape its number. */
  value?: string;
  layer?: string;
  replace?: boolean;
  signal?: AbortSignal;
  onProgress?: (progress: { tiles: number; fraction: number }) => void;
}
