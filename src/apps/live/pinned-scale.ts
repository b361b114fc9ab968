import { centredFor, type Scale, type ScaleName, type Spread } from '../../read/render/scale.js';

/** A pinned range holds until the values leave it, or fill less than this share of it. */
const LEAST_FILL = 0.3;
/** Pinned quantiles hold until one has moved further than this many steps of rank. */
const RANK_DRIFT = 2;
const ROUND_FACTORS = [1, 2, 5, 10];

/**
 * Chooses a scale for a level's values. Every change of scale redraws the whole view, so the scale has round ends with
 * room to spare, and the `pinned` scale is kept for as long as it fits.
 */
export function pinScale(
  name: ScaleName,
  colormap: string,
  spread: Spread,
  pinned: Scale | undefined,
): Scale {
  const [min, max] =
    name === 'quantile' ? [spread.min, spread.max] : centredFor(colormap, [spread.min, spread.max]);
  const ends =
    name !== 'linear' && name !== 'sqrt' && min > 0 ? roundByRatio(min, max) : roundByDifference(min, max);
  const inner = name === 'quantile' ? spread.quantiles.slice(1, -1) : [];
  const fresh = { name, breaks: [ends[0], ...inner, ends[1]] };
  return pinned?.name === name && stillFits(pinned.breaks, fresh.breaks, min, max) ? pinned : fresh;
}

function stillFits(pinned: number[], fresh: number[], min: number, max: number): boolean {
  const last = pinned.length - 1;
  const covers = pinned[0] <= min && max <= pinned[last];
  const isFilled = fresh[last] - fresh[0] >= LEAST_FILL * (pinned[last] - pinned[0]);
  const ranksHold = fresh.slice(1, -1).every((value, index) => {
    const rank = index + 1;
    return (
      value >= pinned[Math.max(0, rank - RANK_DRIFT)] && value <= pinned[Math.min(last, rank + RANK_DRIFT)]
    );
  });
  return covers && isFilled && ranksHold;
}

/** Finds the nearest numbers below and above a positive value that are 1, 2 or 5 times a power of ten. */
export function roundNumbersAround(value: number): [below: number, above: number] {
  const exponent = Math.floor(Math.log10(value));
  const candidates = [exponent - 1, exponent].flatMap((power) =>
    ROUND_FACTORS.map((factor) => Number(`${factor}e${power}`)),
  );
  return [
    candidates.findLast((round) => round <= value) ?? value,
    candidates.find((round) => round >= value && round < Infinity) ?? value,
  ];
}

function roundByRatio(min: number, max: number): [number, number] {
  const [low] = roundNumbersAround(min);
  // The range spans at least a factor of ten, so that the first few points do not each move the scale.
  return [low, roundNumbersAround(Math.max(max, Math.min(10 * low, Number.MAX_VALUE)))[1]];
}

function roundByDifference(min: number, max: number): [number, number] {
  const [step] = roundNumbersAround(max / 2 - min / 2 || Math.abs(max) || 1);
  // Rounding to 15 digits removes the floating-point noise from products such as 3 * 0.1.
  const multiple = (count: number): number => Number((count * step).toPrecision(15));
  const low = Math.min(min, multiple(Math.floor(min / step)));
  const high = Math.max(max, multiple(Math.ceil(max / step)));
  return [low, high > low ? high : low + step];
}
