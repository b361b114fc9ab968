import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as raster from '../src/apps/library/raster.js';
import { range } from '../src/support/arrays.js';
import { PEERS, pythonPeer } from './peers.js';
import { Watched } from './processes.js';
import { readVolcano } from './rasters.js';
import { check, figure, median, printTable, repeat, spread } from './report.js';
import type { Setting } from './setting.js';

const SIDE = 4096;
const SENSORS = 500;
const KRIGED_SIDE = 256;
const SHARES = [0.0001, 0.01, 0.1];

interface Contest {
  name: string;
  peer: string;
  /** It prints its seconds, and leaves its cells in `result.bin`. */
  start: () => Watched;
  ours: () => Float64Array[];
  /** How far a cell may be from the peer's. Those that the peer leaves as NaN are not compared. */
  tolerance: number;
}

/** Numbers from 0 to 1, the same in each run. */
function scatter(): () => number {
  let state = 1;
  return () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
}

function hillshade(folder: string): Contest {
  const { width, height, values } = readVolcano();
  const heights = raster.createRaster(SIDE, SIDE);
  // The volcano, mirrored again and again.
  const fold = (step: number, size: number): number =>
    size - 1 - Math.abs((step % (2 * size - 2)) - size + 1);
  heights.values.forEach((_, at) => {
    heights.values[at] = values[fold(Math.floor(at / SIDE), height) * width + fold(at % SIDE, width)];
  });
  writeFileSync(join(folder, 'heights.bin'), Float32Array.from(heights.values));
  return {
    name: `Hillshade, ${SIDE} by ${SIDE}`,
    peer: 'GDAL',
    // GDAL's bindings come with the system's package, and so belong to its Python.
    start: () => new Watched('/usr/bin/python3', [join(PEERS, 'gdal_hillshade.py'), folder, String(SIDE)]),
    ours: () => [raster.hillshade(heights, 10).values],
    tolerance: 0.51,
  };
}

function distance(folder: string, share: number): Contest {
  const random = scatter();
  const filled = new Uint8Array(SIDE ** 2).map(() => Number(random() < share));
  const file = join(folder, `filled-${share}.bin`);
  writeFileSync(file, filled);
  return {
    name: `Distance, ${SIDE} by ${SIDE}, ${100 * share}% points`,
    peer: 'SciPy',
    start: () => pythonPeer('scipy_distance.py', [folder, file, String(SIDE)]),
    ours() {
      const points: { x: number; y: number }[] = [];
      for (let at = filled.indexOf(1); at >= 0; at = filled.indexOf(1, at + 1))
        points.push({ x: (at % SIDE) + 0.5, y: SIDE - Math.floor(at / SIDE) - 0.5 });
      return [raster.distance(points, raster.lattice([0, 0, SIDE, SIDE], SIDE, SIDE)).values];
    },
    tolerance: 1e-9,
  };
}

function kriging(folder: string, withVariance: boolean): Contest {
  const random = scatter();
  const { width, height, values } = readVolcano();
  const points = range(SENSORS).map(() => {
    const x = random() * width;
    const y = random() * height;
    return { x, y, value: values[Math.floor(y) * width + Math.floor(x)] };
  });
  const cells = raster.lattice([0, 0, width, height], KRIGED_SIDE, KRIGED_SIDE);
  const { variogram } = raster.fitKriging(points);
  writeFileSync(
    join(folder, 'kriging.json'),
    JSON.stringify({ points, variogram, xs: [...cells.xs], ys: [...cells.ys] }),
  );
  return {
    name: `Kriging, ${SENSORS} points onto ${KRIGED_SIDE} by ${KRIGED_SIDE}${withVariance ? ', with variance' : ''}`,
    peer: 'PyKrige',
    start: () => pythonPeer('pykrige_ordinary.py', [folder]),
    ours() {
      const model = raster.fitKriging(points);
      return [
        raster.krige(model, cells).values,
        ...(withVariance ? [raster.krigingVariance(model, cells).values] : []),
      ];
    },
    tolerance: 1e-6,
  };
}

export async function analysis({ folder, runs }: Setting): Promise<void> {
  const contests = [
    () => hillshade(folder),
    ...SHARES.map((share) => () => distance(folder, share)),
    ...[true, false].map((withVariance) => () => kriging(folder, withVariance)),
  ];
  const table: string[][] = [];
  for (const prepare of contests) {
    const { name, peer, start, ours, tolerance } = prepare();
    const rounds = await repeat(runs, async () => {
      const seconds = Number((await start().finished).stdout);
      const started = performance.now();
      const results = ours();
      const ms = performance.now() - started;
      const theirs = new Float64Array(new Uint8Array(readFileSync(join(folder, 'result.bin'))).buffer);
      results.forEach((cells, index) => {
        const expected = theirs.subarray(index * cells.length);
        const wrong = cells.findIndex(
          (cell, at) => !Number.isNaN(expected[at]) && !(Math.abs(cell - expected[at]) <= tolerance),
        );
        check(`the first cell of "${name}" that differs from ${peer}'s`, wrong, -1);
      });
      return [ms, 1000 * seconds];
    });
    const [own, other] = [0, 1].map((who) => rounds.map((round) => round[who]));
    table.push([name, spread(own), peer, spread(other), figure(median(other) / median(own))]);
  }
  printTable(
    'Surfaces and terrain, in milliseconds',
    ['Operation', 'Tiletide', 'Peer', 'Its time', 'Ratio'],
    table,
  );
}
