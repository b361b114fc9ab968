// The options of a live layer, and the colours that follow from them.
import {
  defaultScale,
  rangeOfChannels,
  type Scale,
  type ScaleName,
  type Spread,
} from '../../read/render/scale.js';
import type { LayerInfo, Parameters } from './api.js';
import { pinScale } from './pinned-scale.js';

/** How a live layer is drawn. */
export interface LiveStyle {
  /** The output of the aggregate to show. By default, the layer's default output is shown. */
  output?: string;
  /** The colours, written as in the `colormap` parameter of a tile, such as `viridis`. */
  colormap?: string;
  /** Three outputs to draw as red, green and blue in place of a `colormap`, such as `b1,b2,b3`. */
  rgb?: string;
  /** How values map to colours. The default is `log` for counts and sums, and `linear` otherwise. */
  scale?: ScaleName;
  /** The values at the ends of the ramp, as `[MIN, MAX]` or `MIN,MAX`. By default, they follow the level's values. */
  rescale?: string | readonly number[];
  /** With 2, 4 or 8, bins are that many times as wide, since they come from a coarser level. This helps sparse data. */
  cellSize?: number;
  /** Whether to show the kernel density of the output. */
  smooth?: boolean;
}

export interface LiveOptions extends LiveStyle {
  /** The server's read token, if it has one. */
  token?: string;
  /** The time to show: an instant, `FROM/TO`, or a trailing window such as `last:15m`. */
  time?: string;
  /** A filter over the layer's dimensions, such as `kind == "bus"`. */
  where?: string;
  /** A dimension whose leading value colours each bin or zone. */
  by?: string;
}

/** Chooses the scale for a level's spreads. The present one is kept for as long as it fits. */
export function scaleFor(
  options: LiveOptions,
  info: LayerInfo | undefined,
  spreads: Partial<Record<string, Spread>> | undefined,
  present: Scale | undefined,
): Scale | undefined {
  const {
    output = info?.defaultOutput ?? '',
    rgb,
    scale = rgb === undefined ? defaultScale(output) : 'linear',
    colormap = '',
    rescale,
  } = options;
  if (rescale) return present ?? { name: scale, breaks: String(rescale).split(',').map(Number) };
  if (rgb !== undefined && spreads) {
    const isImported = info?.definition.value.aggregate === 'imported';
    const [min, max] = rangeOfChannels(
      rgb.split(',').map((name) => spreads[name]),
      isImported,
    );
    // An imported raster never changes, so it needs no room to spare.
    if (!isImported) return pinScale(scale, '', { min, max, quantiles: [] }, present);
    return present ?? { name: scale, breaks: [min, max] };
  }
  const spread = spreads?.[output];
  return spread ? pinScale(scale, colormap, spread, present) : present;
}

/** The server gives categories and a dimension's values their own colours, though classes may colour the latter. */
export function colouringOf(
  { output, colormap, rgb, by }: LiveOptions,
  scale: Scale | undefined,
  info: LayerInfo | undefined,
): Parameters {
  if (by !== undefined) return { colormap: colormap?.includes(':') ? colormap : undefined };
  if (rgb !== undefined) return { rgb, scale: scale?.name, rescale: scale?.breaks.join() };
  const hasLabels = info && Object.hasOwn(info.labels, output ?? info.defaultOutput);
  return { colormap: hasLabels ? undefined : colormap, scale: scale?.name, rescale: scale?.breaks.join() };
}
