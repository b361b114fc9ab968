import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { LayerStatus } from '../src/apps/library/index.js';
import * as raster from '../src/apps/library/raster.js';
import { range } from '../src/support/arrays.js';
import { PROJECT_ROOT } from '../stack/stack.js';
import { pythonPeer } from './peers.js';
import { tiletide, Watched } from './processes.js';
import { check, figure, median, printTable, repeat, spread } from './report.js';
import type { Setting } from './setting.js';
import { csvFile } from './workloads.js';

const SIDE = 2048;
/** Of 32-bit cells, this makes a file of over 2 GiB. */
const BIG_SIDE = 23_200;
const EQUATOR_METRES = 40_075_016.685_578_49;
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

/** A volcano's heights, which GDAL enlarges into a plain striped file. */
async function bigGeoTiff(folder: string): Promise<string> {
  const { width, height, values } = readVolcano();
  const small = join(folder, 'volcano.asc');
  const big = join(folder, 'big.tif');
  const header = `ncols ${width}\nnrows ${height}\nxllcorner 400000\nyllcorner 5000000\ncellsize 2000\n`;
  writeFileSync(small, header + values.map((value) => value.toFixed(1)).join(' '));
  const options = `-q -a_srs EPSG:32632 -ot Float32 -r bilinear -outsize ${BIG_SIDE} ${BIG_SIDE}`;
  await new Watched('gdal_translate', [...options.split(' '), small, big]).finished;
  return big;
}

/** Warps onto the bins of a level, without compression as ours are stored, and adds the coarser levels. */
async function gdalPyramid(file: string, z: number): Promise<{ seconds: number; bins: number }> {
  const warped = `${file}.warped.tif`;
  const cell = EQUATOR_METRES / 256 / 2 ** z;
  const options = `-q -t_srs EPSG:3857 -tr ${cell} ${cell} -tap -r near -dstnodata nan -multi -wo NUM_THREADS=ALL_CPUS -wm 1024 -co TILED=YES -co BIGTIFF=YES`;
  const warp = await new Watched('gdalwarp', [...options.split(' '), file, warped]).finished;
  const factors = range(z).map((step) => String(2 ** (step + 1)));
  const overviews = await new Watched('gdaladdo', [
    '-q',
    '--config',
    'GDAL_NUM_THREADS',
    'ALL_CPUS',
    '-r',
    'nearest',
    warped,
    ...factors,
  ]).finished;
  const info = JSON.parse(
    (await new Watched('gdalinfo', ['-json', '-approx_stats', warped]).finished).stdout,
  ) as {
    size: [number, number];
    bands: { metadata: Record<'', Record<string, string>> }[];
  };
  rmSync(warped);
  const share = Number(info.bands[0].metadata[''].STATISTICS_VALID_PERCENT) / 100;
  return { seconds: warp.seconds + overviews.seconds, bins: share * info.size[0] * info.size[1] };
}

export async function bigImport({ folder }: Setting): Promise<void> {
  const file = await bigGeoTiff(folder);
  const data = join(folder, 'big');
  const { seconds, peakMiB } = await tiletide(['import', file], { name: 'big', data }).finished;
  const status = await tiletide(['status', 'big', '--json'], { data }).finished;
  const { levels, definition } = JSON.parse(status.stdout) as LayerStatus;
  rmSync(data, { recursive: true });
  const z = Math.max(...definition.levels);
  const gdal = await gdalPyramid(file, z);
  check('both fill about as many bins', Math.abs(gdal.bins / levels[z].bins - 1) < 0.02, true);
  printTable(
    `Importing a GeoTIFF of ${figure(statSync(file).size / 1e9)} GB into ${figure(levels[z].bins / 1e6)} million bins on level ${z}, once`,
    ['Tiletide, seconds', 'Its peak MiB', 'gdalwarp and gdaladdo, seconds', 'Ratio'],
    [[seconds, peakMiB, gdal.seconds, gdal.seconds / seconds].map(figure)],
  );
  rmSync(file);
}
