import { checkVariogram, type Variogram, VARIOGRAM_MODELS, type VariogramModel } from './variogram.js';

export const KRIGING_METHODS = ['simple', 'ordinary', 'universal', 'geostatistical'] as const;

export interface KrigingOptions {
  /**
   * Simple kriging knows the mean, and ordinary, the default, estimates it. Universal estimates a plane. Geostatistical
   * does so too, and fits the semivariogram and the plane to each other in turn.
   */
  method?: (typeof KRIGING_METHODS)[number];
  /** A model to fit, spherical by default, or one with its numbers. */
  variogram?: VariogramModel | Variogram;
  /** For simple kriging. The default is that of the points. */
  mean?: number;
  /** Whether x and y are longitude and latitude. Distances are then chords of the globe, in metres. */
  spherical?: boolean;
}

export function checkKriging({ method = 'ordinary', variogram = 'spherical', mean }: KrigingOptions): void {
  if ((VARIOGRAM_MODELS as string[]).includes(method))
    throw new RangeError(`${method} is a model; a method such as "ordinary" comes before it`);
  if (!KRIGING_METHODS.includes(method))
    throw new RangeError(`the methods are ${KRIGING_METHODS.join(', ')}`);
  const whole =
    typeof variogram === 'string' ? { model: variogram, range: 1, sill: 1, nugget: 0 } : variogram;
  checkVariogram(whole);
  if (method === 'simple' && whole.model === 'linear')
    throw new RangeError('simple kriging needs a model that levels off, which the linear one does not');
  if (mean !== undefined && (method !== 'simple' || !Number.isFinite(mean)))
    throw new RangeError('a mean is a finite number, and for simple kriging alone');
}
