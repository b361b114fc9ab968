// The names are kept apart from the samplers, so that the command line can list them without loading that code.
export const RESAMPLINGS = [
  'nearest',
  'bilinear',
  'cubic',
  'cubicspline',
  'lanczos',
  'average',
  'sum',
  'min',
  'max',
  'mode',
] as const;
export type Resampling = (typeof RESAMPLINGS)[number];

export function checkResampling(resampling: Resampling): void {
  if (!RESAMPLINGS.includes(resampling))
    throw new RangeError(`the resamplings are ${RESAMPLINGS.join(', ')}`);
}
