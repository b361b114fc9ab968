// Apart from their code, so that the command line can list them without loading it.
export const RESAMPLINGS = [
  'nearest',
  'bilinear',
  'cubic',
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
