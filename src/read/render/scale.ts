export const SCALES = ['linear', 'log', 'sqrt', 'quantile'] as const;

export type ScaleName = (typeof SCALES)[number];

/** The distribution of one output's values on a level. */
export interface Spread {
  min: number;
  max: number;
  /** The values at equal steps of rank, from the min to the max. */
  quantiles: number[];
}

/** Turns values into positions on a ramp. */
export interface Scale {
  name: ScaleName;
  /** Two or more ascending values, which lie at equal steps along the ramp. */
  breaks: number[];
}

interface Transform {
  forward: (value: number) => number;
  back: (value: number) => number;
}

const odd =
  (apply: (size: number) => number) =>
  (value: number): number =>
    Math.sign(value) * apply(Math.abs(value));

function transformOf({ name, breaks }: Scale): Transform {
  if (name === 'sqrt') return { forward: odd(Math.sqrt), back: odd((root) => root * root) };
  // Values are halved, so that the distance between any two floats is finite.
  if (name !== 'log') return { forward: (value) => value / 2, back: (half) => half * 2 };
  // A range that reaches zero has no logarithm, so it gets one that turns linear around zero.
  return breaks[0] > 0
    ? { forward: Math.log, back: Math.exp }
    : { forward: odd(Math.log1p), back: odd(Math.expm1) };
}

/** Returns a function from values to positions from 0 to 1. Values beyond the breaks get the nearest end. */
export function positionOn(scale: Scale): (value: number) => number {
  const { breaks } = scale;
  const { forward } = transformOf(scale);
  const transformed = breaks.map(forward);
  const steps = breaks.length - 1;
  return (value) => {
    if (value < breaks[0]) return 0;
    if (value > breaks[steps]) return 1;
    let next = 0;
    while (breaks[next] < value) next++;
    // A value that fills several steps, as 1 does in counts, lies in the middle of them.
    if (breaks[next] === value) return (next + breaks.lastIndexOf(value)) / 2 / steps;
    const share = (forward(value) - transformed[next - 1]) / (transformed[next] - transformed[next - 1] || 1);
    return (next - 1 + share) / steps;
  };
}

/** Returns the value at a position from 0 to 1, for a legend. */
export function valueAt(scale: Scale, position: number): number {
  const { breaks } = scale;
  const { forward, back } = transformOf(scale);
  const along = position * (breaks.length - 1);
  const step = Math.floor(along);
  if (step === along) return breaks[step];
  return back(forward(breaks[step]) * (step + 1 - along) + forward(breaks[step + 1]) * (along - step));
}

/**
 * Chooses a log scale for counts and sums, which span orders of magnitude. The choice never depends on the data, so it
 * cannot flip in a live view.
 */
export function defaultScale(output: string): ScaleName {
  return output === 'count' || output === 'sum' ? 'log' : 'linear';
}

/** Centres the range of a diverging ramp on zero, if the values lie on both sides of zero. */
export function centredFor(colormap: string, [min, max]: [number, number]): [number, number] {
  const reach = Math.max(-min, max);
  return colormap.startsWith('diverging') && min < 0 && max > 0 ? [-reach, reach] : [min, max];
}

export const BRIGHTEST = 255;

/**
 * Gives red, green and blue one range, so that no colour is cast. Imported values that look like the bytes of a photo
 * keep theirs.
 */
export function rangeOfChannels(spreads: (Spread | undefined)[], isImported: boolean): [number, number] {
  const min = Math.min(...spreads.map((spread) => spread?.min ?? Infinity));
  const max = Math.max(...spreads.map((spread) => spread?.max ?? -Infinity));
  return min > max || (isImported && min >= 0 && max > 1 && max <= BRIGHTEST) ? [0, BRIGHTEST] : [min, max];
}
