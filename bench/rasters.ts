import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as raster from '../src/apps/library/raster.js';
import { range } from '../src/support/arrays.js';
import { PROJECT_ROOT } from '../stack/stack.js';
import { pythonPeer } from './peers.js';
import { tiletide } from './processes.js';
import { check, figure, median, printTable, repeat, spread } from './report.js';
import type { Setting } from './setting.js';
import { csvFile } from './workloads.js';

const SIDE = 2048;
const VOLCANO = join(PROJECT_ROOT, 'node_modules/vega-datasets/data/volcano.json');

const FILTERS = [
  { name: 'Mean, square(1)', kernel: raster.square(1), isMean: true, filter: 'uniform' },
  { name: 'Mean, square(5)', kernel: raster.square(5), isMean: true, filter: 'uniform' },
  { name: 'Mean, circle(3)', kernel: raster.circle(3), isMean: true, filter: 'general' },
  {
    name: 'Convolution, gaussian(9, 1.5)',
    kernel: raster.gaussian(9, 1.5),
    isMean: false,
    filter: 'separable',
  },
  { name: 'Convolution, circle(3)', kernel: raster.circle(3), isMean: false, filter: 'general' },
];

/** Waves, with no-data in one cell of eleven. */
function waves(): raster.Raster {
  const made = raster.createRaster(SIDE, SIDE);
  for (let at = 0; at < made.values.length; at++) if (at % 11 > 0) made.values[at] = 2 + Math.sin(at / 7);
  return made;
}

export async function focal({ folder, runs }: Setting): Promise<void> {
  const input = waves();
  const cases = FILTERS.map(({ kernel, isMean, filter }) => {
    const side = 2 * kernel.radius + 1;
    return { isMean, filter, weights: raster.toRows({ width: side, height: side, values: kernel.weights }) };
  });
  writeFileSync(join(folder, 'raster.bin'), input.values);
  writeFileSync(join(folder, 'kernels.json'), JSON.stringify(cases));
  const rounds = await repeat(runs, async () => {
    const { stdout } = await pythonPeer('scipy_focal.py', [folder, String(SIDE)]).finished;
    const results = FILTERS.map(({ name, kernel, isMean }) => {
      const started = performance.now();
      const { values } = (isMean ? raster.focalMean : raster.convolve)(input, kernel);
      return { name, values, ours: performance.now() - started };
    });
    return results.map(({ name, values, ours }, index) => {
      const theirs = new Float64Array(
        new Uint8Array(readFileSync(join(folder, `result-${index}.bin`))).buffer,
      );
      const differing = values.findIndex((value, at) => !(Math.abs(value - theirs[at]) < 1e-9));
      check(`the first cell of "${name}" that differs from SciPy's`, differing, -1);
      return [ours, 1000 * (JSON.parse(stdout) as number[])[index]];
    });
  });
  printTable(
    `Focal operations on ${SIDE} by ${SIDE} cells with no-data, in milliseconds`,
    ['Operation', 'Tiletide', 'SciPy', 'Ratio'],
    FILTERS.map(({ name }, index) => {
      const [ours, theirs] = [0, 1].map((who) => rounds.map((round) => round[index][who]));
      return [name, spread(ours), spread(theirs), figure(median(theirs) / median(ours))];
    }),
  );
}

/** The mean time of some requests, in milliseconds. */
async function timeOf(urls: string[]): Promise<number> {
  const started = performance.now();
  for (const url of urls) {
    const response = await fetch(url);
    await response.arrayBuffer();
    check('the status of a tile', response.status, 200);
  }
  return (performance.now() - started) / urls.length;
}

export async function smoothing(setting: Setting): Promise<void> {
  const { name, file } = setting.layer({ levels: '0-9' });
  const data = join(setting.folder, name);
  await tiletide(['build', file, await csvFile('postal', setting.points)], { data }).finished;
  // The eastern United States. No tile is asked for twice in a row, and the cache holds only a few.
  const areas = [
    { z: 9, left: 128, top: 192, side: 12 },
    { z: 7, left: 29, top: 46, side: 7 },
  ];
  const server = tiletide(['serve', '--port', '0', '--tile-cache', '1MiB'], { data });
  const tiles = `${(await server.prints(/http\S+/))[0]}/layers/${name}/tiles`;
  const table: string[][] = [];
  for (const { z, left, top, side } of areas) {
    const urls = range(side ** 2).map(
      (at) => `${tiles}/${z}/${left + (at % side)}/${top + Math.floor(at / side)}.png`,
    );
    const round = async (): Promise<number[]> => [
      await timeOf(urls),
      await timeOf(urls.map((url) => `${url}?smooth=true`)),
    ];
    await round();
    const rounds = await repeat(setting.runs, round);
    const [plain, smooth] = [0, 1].map((column) => rounds.map((times) => times[column]));
    table.push([String(z), spread(plain), spread(smooth), figure(median(plain) / median(smooth))]);
  }
  await server.stop();
  printTable(
    'A PNG of postal from a server with the smallest cache, in milliseconds',
    ['Level', 'Plain', 'Smoothed', 'Ratio'],
    table,
  );
}

export function readVolcano(): { width: number; height: number; values: number[] } {
  return JSON.parse(readFileSync(VOLCANO, 'utf8')) as ReturnType<typeof readVolcano>;
}
