import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { folderWith, seededRandom } from './helpers.js';
import { gdalIn } from './programs.js';

/** Rows of small whole numbers, with null for no-data. */
export function randomRows(width, height, filled, seed) {
  const random = seededRandom(seed);
  return Array.from({ length: height }, () =>
    Array.from({ length: width }, () => (random() < filled ? Math.floor(random() * 9) - 2 : null)),
  );
}

/** The places at which two lists of cells differ. Null and NaN are both no-data. */
export function differences(actual, expected, tolerance = 1e-9) {
  expect(actual.length).toBe(expected.length);
  const places = [];
  for (let at = 0; at < actual.length; at++) {
    const a = actual[at] ?? NaN;
    const b = expected[at] ?? NaN;
    if (!(Number.isNaN(a) && Number.isNaN(b)) && !(Math.abs(a - b) <= tolerance * Math.max(1, Math.abs(b))))
      places.push({ at, actual: a, expected: b });
  }
  return places;
}

export function expectSameCells(actual, expected, tolerance = 1e-9, what = '') {
  expect(differences(actual, expected, tolerance).slice(0, 3), what).toEqual([]);
  expect([...expected].some(Number.isFinite), what).toBe(true);
}

/** A folder, and GDAL's view of the rasters in it. */
export function rasterFolder(skip) {
  const folder = folderWith();
  const gdal = gdalIn(folder, skip);
  return {
    gdal,
    path: (name) => join(folder, name),
    /** Writes rows as a GeoTIFF, with -99 for no-data. The options are those of gdal_translate. */
    write(name, rows, { west = 10, south = 50, cell = 0.01, crs = 'EPSG:4326' } = {}, ...options) {
      const header = `ncols ${rows[0].length}\nnrows ${rows.length}\nxllcorner ${west}\nyllcorner ${south}\ncellsize ${cell}\nNODATA_value -99\n`;
      writeFileSync(
        join(folder, 'rows.asc'),
        header + rows.map((row) => row.map((value) => value ?? -99).join(' ')).join('\n'),
      );
      gdal('gdal_translate', '-a_srs', crs, ...options, 'rows.asc', name);
      rmSync(join(folder, 'rows.asc'));
      return join(folder, name);
    },
    /** Its description, and all the cells of all its bands, with NaN for no-data. */
    read(name) {
      const info = JSON.parse(gdal('gdalinfo', '-json', '-proj4', name));
      gdal('gdal_translate', '-of', 'ENVI', '-co', 'INTERLEAVE=BSQ', '-ot', 'Float64', name, 'cells.raw');
      // This GDAL reads signed bytes as unsigned ones.
      const isSigned = info.bands[0].metadata?.IMAGE_STRUCTURE?.PIXELTYPE === 'SIGNEDBYTE';
      const raw = new Float64Array(new Uint8Array(readFileSync(join(folder, 'cells.raw'))).buffer);
      const cells = raw.map((value) => (isSigned ? (value << 24) >> 24 : value));
      return {
        info,
        cells: cells.map((value) => (value === Number(info.bands[0].noDataValue) ? NaN : value)),
      };
    },
  };
}

const volcanoFile = JSON.parse(readFileSync('node_modules/vega-datasets/data/volcano.json', 'utf8'));
/** The heights of Maunga Whau in metres, on cells of 10 m. */
export const VOLCANO = { ...volcanoFile, values: Float64Array.from(volcanoFile.values) };
export const VOLCANO_BOUNDS = [0, 0, 10 * VOLCANO.width, 10 * VOLCANO.height];

/** Some of its heights, each a little off the centre of its cell. */
export function volcanoSamples(count, seed) {
  const random = seededRandom(seed);
  return Array.from({ length: count }, () => {
    const x = random() * VOLCANO_BOUNDS[2];
    const y = random() * VOLCANO_BOUNDS[3];
    const row = VOLCANO.height - 1 - Math.floor(y / 10);
    return { x, y, value: VOLCANO.values[row * VOLCANO.width + Math.floor(x / 10)] };
  });
}
