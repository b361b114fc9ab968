import { Points } from '../src/core/tile/points.js';
import { RollUp } from '../src/core/tile/roll-up.js';
import { emptyTally } from '../src/formats/records/tally.js';
import type { Definition } from '../src/model/layer/definition.js';
import { newLayout } from '../src/model/layer/layout.js';
import { shapeOf } from '../src/model/layer/shape.js';
import { encodeBundles } from '../src/model/topics/partials.js';
import { range } from '../src/support/arrays.js';
import { WindowCapacity } from '../src/write/binning/window-capacity.js';
import { check, printTable, repeat, spread } from './report.js';
import type { Setting } from './setting.js';
import { pointsOf, WORKLOADS } from './workloads.js';

const LEVELS = range(13);

const DEFINITION: Definition = {
  source: { topic: 'unused', format: 'json' },
  x: 'lon',
  y: 'lat',
  levels: LEVELS,
  value: { aggregate: 'count' },
  projection: { type: 'webmercator' },
  bins: [256, 256],
};
const shape = shapeOf(DEFINITION);
const WINDOW = new WindowCapacity(DEFINITION, undefined).points;

/** Millions of points a second, through projection and whatever `reduce` does with each window. */
async function rateOf(
  coordinates: Float64Array,
  reduce: (points: Points) => Promise<void> | void,
): Promise<number> {
  const started = performance.now();
  const points = new Points(shape.grid, 12);
  for (let first = 0; first < coordinates.length; first += 2 * WINDOW) {
    points.clear();
    const end = Math.min(first + 2 * WINDOW, coordinates.length);
    for (let at = first; at < end; at += 2) points.push(coordinates[at], coordinates[at + 1], 1);
    await reduce(points);
  }
  return coordinates.length / 2 / (performance.now() - started) / 1000;
}

export async function binning({ points: count, runs }: Setting): Promise<void> {
  const rollUp = new RollUp(shape);
  const bin = (points: Points): void => {
    const [{ span }] = [...rollUp.levelsOf(points, LEVELS)][12];
    check(
      'the total of level 0',
      span.bins.states.subarray(span.start, span.end).reduce((a, b) => a + b),
      points.length,
    );
  };
  const binAndEncode = async (points: Points): Promise<void> => {
    await encodeBundles({ source: 0, from: 0, to: 1 }, emptyTally(), rollUp.levelsOf(points, LEVELS), {
      layout: newLayout(DEFINITION),
      cellCount: shape.grid.cells,
      partitions: 8,
    });
  };

  const rows: string[][] = [];
  for (const workload of WORKLOADS) {
    const next = pointsOf(workload);
    const coordinates = new Float64Array(2 * count);
    for (let at = 0; at < coordinates.length; at += 2) coordinates.set(next(), at);
    const binned = await repeat(runs, () => rateOf(coordinates, bin));
    const encoded = await repeat(runs, () => rateOf(coordinates, binAndEncode));
    rows.push([workload, spread(binned), spread(encoded)]);
  }
  printTable(
    'Binning on one core, levels 0-12, in millions of points a second',
    ['Workload', 'Binned', 'Binned and encoded as partials'],
    rows,
  );
}
