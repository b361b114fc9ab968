// Draws lines and arcs between two bins of one level. Rows count downwards.

export type Bin = [column: number, row: number];

/** `fromEnd` is how many bins away the nearer end is. */
export type Plot = (column: number, row: number, fromEnd: number) => void;

const ARC_ANGLE = Math.PI / 3;
/** Arcs are sampled densely enough that no bin on the way is missed. */
const SAMPLES_PER_BIN = 2;

export function lengthInBins([x1, y1]: Bin, [x2, y2]: Bin): number {
  return Math.max(Math.abs(x2 - x1), Math.abs(y2 - y1));
}

/** Yields the steps from 0 to `last`, skipping those that are `reach` or more from both ends. */
function* stepsNearEnds(last: number, reach: number): Generator<number> {
  for (let step = 0; step <= last; step++) {
    if (step >= reach && last - step >= reach) step = last - reach + 1;
    yield step;
  }
}

/**
 * Draws Bresenham's line, with both ends. It always ascends the longer axis, so swapping the ends gives the same
 * bins.
 */
export function drawLine(a: Bin, b: Bin, reach: number, plot: Plot): void {
  const major = Math.abs(b[1] - a[1]) > Math.abs(b[0] - a[0]) ? 1 : 0;
  const [from, to] = a[major] <= b[major] ? [a, b] : [b, a];
  const length = to[major] - from[major];
  const drift = to[1 - major] - from[1 - major];
  for (const step of stepsNearEnds(length, reach)) {
    const drifted = Math.ceil((step * Math.abs(drift) - Math.floor(length / 2)) / (length || 1));
    const along = from[major] + step;
    const across = from[1 - major] + Math.sign(drift) * drifted;
    plot(major === 0 ? along : across, major === 0 ? across : along, Math.min(step, length - step));
  }
}

/** Draws a sixth of a circle, clockwise from the first bin and one bin thick. */
export function drawArc([x1, y1]: Bin, [x2, y2]: Bin, reach: number, plot: Plot): void {
  const radius = Math.hypot(x2 - x1, y2 - y1);
  const height = Math.sin(ARC_ANGLE);
  const centreX = (x1 + x2) / 2 - (y2 - y1) * height;
  const centreY = (y1 + y2) / 2 + (x2 - x1) * height;
  const start = Math.atan2(y1 - centreY, x1 - centreX);
  const last = Math.ceil(radius * ARC_ANGLE * SAMPLES_PER_BIN);
  const path: { bin: Bin; fromEnd: number }[] = [];
  for (const step of stepsNearEnds(last, reach * SAMPLES_PER_BIN)) {
    const angle = start + (ARC_ANGLE * step) / (last || 1);
    const bin: Bin = [
      Math.round(centreX + radius * Math.cos(angle)),
      Math.round(centreY + radius * Math.sin(angle)),
    ];
    const before = path.at(-2);
    const latest = path.at(-1);
    // The latest bin is dropped if it repeats, or if it is a corner between two bins that touch.
    if (latest && (lengthInBins(latest.bin, bin) === 0 || (before && lengthInBins(before.bin, bin) <= 1)))
      path.pop();
    path.push({ bin, fromEnd: Math.floor(Math.min(step, last - step) / SAMPLES_PER_BIN) });
  }
  for (const { bin, fromEnd } of path) plot(bin[0], bin[1], fromEnd);
}
