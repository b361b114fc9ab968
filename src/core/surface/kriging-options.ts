import { checkVariogram, type Variogram, VARIOGRAM_MODELS, type VariogramModel } from './variogram.js';

export const KRIGING_METHODS = ['simple', 'ordinary', 'universal', 'geostatistical'] as const;

const TRENDS = ['linear', 'quadratic'] as const;

export interface KrigingOptions {
  /**
   * Simple kriging takes the mean as known, and ordinary kriging, the default, estimates it. Universal kriging
   * estimates a plane. Geostatistical kriging does so too, and refits the semivariogram and the plane in turn.
   */
  method?: (typeof KRIGING_METHODS)[number];
  /** The name of a model to fit, spherical by default, or a variogram with its parameters given. */
  variogram?: VariogramModel | Variogram;
  /** The trend of universal and geostatistical kriging. `linear`, the default, is a plane, and `quadratic` may bend. */
  trend?: (typeof TRENDS)[number];
  /** The known mean, for simple kriging. The default is the mean of the points. */
  mean?: number;
  /** Whether x and y are longitude and latitude. Distances are then chords of the globe, in metres. */
  spherical?: boolean;
}

export function checkKriging({
  method = 'ordinary',
  variogram = 'spherical',
  mean,
  trend,
}: KrigingOptions): void {
  if ((VARIOGRAM_MODELS as string[]).includes(method))
    throw new RangeError(`${method} is a model; a method such as "ordinary" comes before it`);
  if (!KRIGING_METHODS.includes(method))
    throw new RangeError(`the methods are ${KRIGING_METHODS.join(', ')}`);
  const whole =
    typeof variogram === 'string' ? { model: variogram, range: 1, sill: 1, nugget: 0 } : variogram;
  checkVariogram(whole);
  if (method === 'simple' && whole.model === 'linear')
    throw new RangeError('simple kriging needs a model that levels off, which the linear one does not');
  if (trend !== undefined && (!TRENDS.includes(trend) || method === 'simple' || method === 'ordinary'))
    throw new RangeError(
      `a trend is ${TRENDS.join(' or ')}, and for universal and geostatistical kriging alone`,
    );
  if (mean !== undefined && (method !== 'simple' || !Number.isFinite(mean)))
    throw new RangeError('a mean is a finite number, and for simple kriging alone');
}
