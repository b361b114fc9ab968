// Importing a large GeoTIFF, against GDAL.
import { rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { range } from '../src/support/arrays.js';
import { statusOf } from './fleet.js';
import { tiletide, Watched } from './processes.js';
import { readVolcano } from './rasters.js';
import { check, figure, printTable } from './report.js';
import type { Setting } from './setting.js';

/** Of 32-bit cells, this makes a file of over 2 GiB. */
const BIG_SIDE = 23_200;
const EQUATOR_METRES = 40_075_016.685_578_49;

interface GdalMethod {
  warp: string;
  overviews: string;
}

/** GDAL's names for the same work, by Tiletide's resampling. */
const METHODS: Record<string, GdalMethod> = {
  nearest: { warp: 'near', overviews: 'nearest' },
  bilinear: { warp: 'bilinear', overviews: 'average' },
};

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
async function gdalPyramid(
  file: string,
  z: number,
  method: GdalMethod,
): Promise<{ seconds: number; bins: number }> {
  const warped = `${file}.warped.tif`;
  const cell = EQUATOR_METRES / 256 / 2 ** z;
  const options = `-q -t_srs EPSG:3857 -tr ${cell} ${cell} -tap -r ${method.warp} -dstnodata nan -multi -wo NUM_THREADS=ALL_CPUS -wm 1024 -co TILED=YES -co BIGTIFF=YES`;
  const warp = await new Watched('gdalwarp', [...options.split(' '), file, warped]).finished;
  const factors = range(z).map((step) => String(2 ** (step + 1)));
  const overviews = await new Watched('gdaladdo', [
    '-q',
    '--config',
    'GDAL_NUM_THREADS',
    'ALL_CPUS',
    '-r',
    method.overviews,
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
  const rows: string[][] = [];
  for (const [resampling, method] of Object.entries(METHODS)) {
    const { seconds, peakMiB } = await tiletide(['import', file], { name: 'big', resampling, data }).finished;
    const { levels, definition } = await statusOf('big', { data });
    rmSync(data, { recursive: true });
    const z = Math.max(...definition.levels);
    const gdal = await gdalPyramid(file, z, method);
    check('both fill about as many bins', Math.abs(gdal.bins / levels[z].bins - 1) < 0.02, true);
    rows.push([
      resampling,
      ...[z, levels[z].bins / 1e6, seconds, peakMiB, gdal.seconds, gdal.seconds / seconds].map(figure),
    ]);
  }
  printTable(
    `Importing a GeoTIFF of ${figure(statSync(file).size / 1e9)} GB, once each`,
    [
      'Resampling',
      'Deepest level',
      'Its million bins',
      'Tiletide, seconds',
      'Its peak MiB',
      'gdalwarp and gdaladdo, seconds',
      'Ratio',
    ],
    rows,
  );
  rmSync(file);
}
