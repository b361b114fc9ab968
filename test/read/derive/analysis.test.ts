import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { VectorTile } from '@mapbox/vector-tile';
import { PbfReader } from 'pbf';
import { expect, test } from 'vitest';
import * as R from '../../../src/apps/library/raster.js';
import { csvOf, exportedRows, fileWith, folderWith, open, textOf } from '../../support/helpers.js';
import { bytesOf, jsonOf } from '../../support/http.js';
import { expectSameCells, rasterFolder, VOLCANO } from '../../support/rasters.js';

/** The volcano in the top left of 8 by 8 tiles of 16 bins, of which 6 by 4 hold it. */
const SIDE = 128;
const BOUNDS = [0, 0, 1280, 1280];
const GRID = { x: 'x', y: 'y', levels: '1-3', bins: 16, projection: { type: 'linear', bounds: BOUNDS } };
const CELLS = R.lattice(BOUNDS, SIDE, SIDE);
const dem = R.crop(VOLCANO, { left: 0, top: 0, right: SIDE - 1, bottom: SIDE - 1 });
const pointsIn = ({ values }) =>
  [...values].flatMap((value, at) =>
    Number.isNaN(value) ? [] : [{ x: CELLS.xs[at % SIDE], y: CELLS.ys[Math.floor(at / SIDE)], value }],
  );
const some = { ...dem, values: dem.values.map((value, at) => ((at * at) % 1009 < 9 ? value : NaN)) };
const SENSORS = pointsIn(some);

async function withVolcano() {
  const tiletide = await open();
  for (const [name, raster] of Object.entries({ dem, some })) {
    const file = fileWith('p.csv', csvOf(pointsIn(raster).map((point) => ({ ...point, v: point.value }))));
    await tiletide.build({ ...GRID, name, value: { aggregate: 'mean', field: 'v' } }, [file]);
  }
  return tiletide;
}

async function exportedLevel(tiletide, derive) {
  await tiletide.add({ name: 'd', derive });
  const { values } = R.createRaster(SIDE, SIDE);
  for (const [, x, y, column, row, value] of await exportedRows(tiletide, 'd', { levels: [3] }))
    values[(16 * y + row) * SIDE + 16 * x + column] = value;
  return values;
}

test('tiled surfaces and terrain have no seams: they equal the same function on one raster', async () => {
  const tiletide = await withVolcano();
  const universal = R.fitKriging(SENSORS, { method: 'universal', variogram: 'exponential' });
  const given = R.fitKriging(SENSORS, {
    method: 'simple',
    variogram: { model: 'wave', range: 200, sill: 500, nugget: 9 },
    mean: 120,
  });
  const ordinary = R.krige(R.fitKriging(SENSORS), CELLS);
  const cases = {
    'idw(some, 3, 200)': R.idw(SENSORS, CELLS, { power: 3, radius: 200 }),
    'kriging(some)': ordinary,
    'kriging_variance(some, "universal", "exponential")': R.krigingVariance(universal, CELLS),
    'kriging(some, "simple", variogram("wave", 200, 500, 9), 120)': R.krige(given, CELLS),
    'slope(focal_mean(kriging(some), square(2)))': R.slope(R.focalMean(ordinary, R.square(2)), 10),
    'distance(some)': R.distance(SENSORS, CELLS),
    'distance(if(dem > 194, 1))': R.distance(
      pointsIn(
        R.mask(
          dem,
          R.map(dem, (height) => height > 194),
        ),
      ),
      CELLS,
    ),
    'slope(dem, 2)': R.slope(dem, 10, { zFactor: 2 }),
    'aspect(dem)': R.aspect(dem, 10),
    'hillshade(dem, 90, 30)': R.hillshade(dem, 10, { azimuth: 90, altitude: 30 }),
    'cost_distance(slope(dem) + 1, some)': R.costDistance(R.add(R.slope(dem, 10), 1), some, 10),
    'viewshed(dem, 305, 975, 30)': R.viewshed(dem, 10, { column: 30, row: 30, height: 30 }),
    'viewshed(dem, [[305, 975], [605, 875, 5]], 30)': R.add(
      R.viewshed(dem, 10, { column: 30, row: 30, height: 30 }),
      R.viewshed(dem, 10, { column: 60, row: 40, height: 5 }),
    ),
    'flow_accumulation(flow_direction(fill_sinks(dem)))': R.flowAccumulation(
      R.flowDirection(R.fillSinks(dem), 10),
    ),
    'regions(dem > 170, 8)': R.regions(
      R.map(dem, (height) => height > 170),
      8,
    ),
  };
  for (const [derive, { values }] of Object.entries(cases))
    expectSameCells(await exportedLevel(tiletide, derive), values, 1e-6, derive);
  // Of points on a grid, four can lie on one circle, and then either diagonal is right. Not so on a plane.
  const plane = await exportedLevel(tiletide, 'tin(mask(distance(some) * 0 + 7, some))');
  expectSameCells(
    plane,
    R.tin(
      SENSORS.map((point) => ({ ...point, value: 7 })),
      CELLS,
    ).values,
  );
  expectSameCells(await exportedLevel(tiletide, 'mask(tin(some), some)'), some.values);
  expectSameCells(await exportedLevel(tiletide, 'mask(voronoi(some), some)'), some.values);
});

const lengthOf = (line) =>
  line.slice(1).reduce((total, [x, y], at) => total + Math.hypot(x - line[at][0], y - line[at][1]), 0);
const areaOf = (ring) =>
  ring.slice(1).reduce((area, [x, y], at) => area + (ring[at][0] * y - x * ring[at][1]) / 2, 0);

test('lines and polygons come as GeoJSON, and as vector tiles that meet at their edges', async ({ skip }) => {
  const tiletide = await withVolcano();
  const { url } = await tiletide.serve({ port: 0 });
  const expected = {
    'contours(dem, 20, 0.25)': R.contours(dem, BOUNDS, { interval: 20, base: 0.25 }),
    'vectorize(floor(dem / 30))': R.vectorize(
      R.map(dem, (height) => Math.floor(height / 30)),
      BOUNDS,
    ),
    'voronoi(some)': R.voronoi(SENSORS, BOUNDS),
    'delaunay(some)': R.delaunay(SENSORS),
  };
  const { gdal, path } = rasterFolder(skip);
  for (const [at, [derive, figures]] of Object.entries(expected).entries()) {
    const name = `d${at}`;
    const isLines = at === 0;
    await tiletide.add({ name, derive: `levels(${derive}, "2-3")` });
    const { features } = await jsonOf(`${url}/layers/${name}/features`);
    expect(JSON.parse(await textOf(tiletide.exportGeoJson(name))).features).toEqual(features);
    const size = (list) =>
      list
        .flatMap(({ geometry: { coordinates } }) =>
          isLines ? lengthOf(coordinates) : coordinates.map(areaOf),
        )
        .reduce((a, b) => a + b);
    expect([features.length, size(features)], derive).toEqual([
      figures.length,
      expect.closeTo(size(figures), 4),
    ]);

    // GDAL cuts each tile's shapes at its edges. With a gap or an overlap, they would not add up.
    await tiletide.exportFiles(name, 'mbtiles', path(`${name}.mbtiles`), { tiles: 'mvt', levels: [3] });
    const sql = `SELECT sum(ST_${isLines ? 'Length' : 'Area'}(geometry)) FROM ${name}`;
    const total = gdal(
      'ogr2ogr',
      '-f',
      'CSV',
      '/vsistdout/',
      `${name}.mbtiles`,
      '-dialect',
      'sqlite',
      '-sql',
      sql,
    );
    const metresPerUnit = 40_075_016.686 / 1280;
    expect(
      Number(total.trim().split('\n')[1]) / metresPerUnit ** (isLines ? 1 : 2) / size(figures),
      derive,
    ).toBeCloseTo(1, 3);
  }
  const { layers } = new VectorTile(new PbfReader(await bytesOf(fetch(`${url}/layers/d0/tiles/4/2/2.mvt`))));
  const line = layers.d0.feature(0);
  expect([line.type, line.properties.value % 20]).toEqual([2, 0.25]);
  expect((await jsonOf(`${url}/layers/d2/features?bbox=1270,0,1280,10`)).features.length).toBeLessThan(6);
  expect((await jsonOf(`${url}/layers/dem/features`)).message).toContain('dem has no features');
  expect((await jsonOf(`${url}/layers/d0/features?level=1`)).message).toContain('has the levels 2-3');
});

/** Metres north of 60°N and east of 10°E, on the ellipsoid. They are true to 0.1% within some kilometres. */
const northAndEast = (lon, lat) => [(lat - 60) * 111_412, (lon - 10) * 55_800];

test.for([
  ['EPSG:4326', 0.0005],
  ['EPSG:3857', 40],
  ['+proj=utm +zone=32 +datum=WGS84 +units=us-ft', 70],
  ['+proj=sinu +lon_0=-40 +datum=WGS84', 20],
])('a slope is true on the ground in %s', async ([crs, cell], { skip }) => {
  const { gdal, write, path } = rasterFolder(skip);
  const tiletide = await open();
  const rows = R.toRows(R.createRaster(80, 80)).map((row, y) =>
    row.map((_, x) => {
      const [north, east] = northAndEast(9.98 + (x + 0.5) * 0.0005, 60.02 - (y + 0.5) * 0.0005);
      return 0.3 * north + 0.4 * east;
    }),
  );
  write('plane.tif', rows, { west: 9.98, south: 59.98, cell: 0.0005 }, '-ot', 'Float64', '-a_nodata', -99999);
  gdal('gdalwarp', '-t_srs', crs, '-tr', cell, cell, '-r', 'bilinear', '-et', 0, 'plane.tif', 'warped.tif');
  for (const layout of ['native', 'zoomed']) {
    const { definition } = await tiletide.import(path('warped.tif'), layout, {
      layout,
      crs,
      resampling: 'bilinear',
    });
    await tiletide.add({ name: 's', derive: `slope(${layout})` });
    const slopes = (await exportedRows(tiletide, 's', { levels: definition.levels.slice(-1) })).map(
      (row) => row[5],
    );
    const median = slopes.sort((a, b) => a - b)[slopes.length >> 1];
    expect(Math.tan((median * Math.PI) / 180), layout).toBeCloseTo(0.5, 2);
  }
});

test('distance reaches across an empty ocean and the antimeridian, in metres', async () => {
  const tiletide = await open();
  await tiletide.build({ name: 'p', x: 'x', y: 'y', levels: 12 }, [fileWith('p.csv', 'x,y\n170,0\n10,50')]);
  await tiletide.add({ name: 'far', derive: 'distance(p)' });
  const { bins } = await tiletide.tile('far', { z: 12, x: 1024, y: 2048 });
  expect(bins).toHaveLength(65_536);
  expect(
    bins[0][2] / (6_371_008.8 * Math.acos(Math.cos((50 * Math.PI) / 180) * Math.cos((100 * Math.PI) / 180))),
  ).toBeCloseTo(1, 5);
  const beyond = await tiletide.tile('far', { z: 12, x: 0, y: 2048 });
  expect(beyond.bins[0][2] / ((6_371_008.8 * Math.PI) / 18)).toBeCloseTo(1, 4);
  await expect(exportedRows(tiletide, 'far')).rejects.toThrow('take coarser levels or a smaller box');
  const path = join(folderWith(), 'far.tif');
  await tiletide.exportFiles('far', 'geotiff', path, { bbox: [-90, -0.01, -89.99, 0] });
  expect(readFileSync(path).length).toBeGreaterThan(1000);
});

test('what cannot be done is refused, with its place or with a level that would fit', async () => {
  const tiletide = await open();
  await tiletide.build({ name: 'p', x: 'x', y: 'y', levels: '0-7' }, [
    fileWith('p.csv', 'x,y\n-170,80\n170,-80'),
  ]);
  const refusals = {
    'kriging(p, "best")': 'the methods are simple, ordinary, universal, geostatistical, at character 1',
    'kriging(p, "ordinary", variogram("wave", 0, 1))': 'expected a range and a sill over 0',
    'kriging(p, "gaussian")': 'gaussian is a model; a method such as "ordinary" comes before it',
    'viewshed(p, -36, 174)': 'the observer is off the grid, where x runs from -180 to 180',
    'viewshed(p, 0, 0, -3)': 'a height above the ground is -3',
    'viewshed(p, [[0, 0], [1]])': 'each as [x, y] or [x, y, height]',
    'kriging(p, "universal", "spherical", "cubic")': 'quadratic',
    'min_n(2, p, p)': 'n counts from 0',
    'focal_sum(p, square(1), "some")': 'nodata',
    'p + fill_sinks(3)': 'fill_sinks needs a layer here',
    'p + distance(polygon("POLYGON ((0 0, 9 0, 0 9, 0 0))"))': 'distance needs a layer here',
    'idw(p, -1)': 'the power is -1',
    'contours(p, 0)': 'the interval is 0',
    'hillshade(p, 0, 100)': 'an altitude from 0 to 90',
    'regions(p, 6)': 'expected 4 or 8 neighbours',
    'levels(p, "9")': 'have the levels 0-7',
    'levels(p, "deep")': 'levels in quotes are needed',
  };
  for (const [derive, message] of Object.entries(refusals))
    await expect(tiletide.add({ name: 'd', derive }), derive).rejects.toThrow(message);
  const onReading = {
    'fill_sinks(p)':
      'level 7 of d spans 31,232 by 25,600 cells, where the limit is 25,000,000 in all; level 4 would fit',
    'tin(p)': 'tin, on level 7 of d: triangles need points in 3 places, and there are 2',
    'kriging(coalesce(p, 0))': 'over 2,000 bins with a value',
  };
  for (const [derive, message] of Object.entries(onReading)) {
    await tiletide.add({ name: 'd', derive });
    await expect(tiletide.tile('d', { z: 7, x: 3, y: 14 }), derive).rejects.toThrow(message);
  }
});

test('sensors on a line, which bins move off it, give a sensible plane on every level', async () => {
  const tiletide = await open();
  const road = Array.from({ length: 12 }, (_, at) => ({
    x: 5 + 0.7 * at,
    y: 48 + 0.3 * at,
    v: 15 + 3 * Math.sin(1.7 * at),
  }));
  const layer = { name: 'road', x: 'x', y: 'y', levels: '0-5', value: { aggregate: 'mean', field: 'v' } };
  await tiletide.build(layer, [fileWith('p.csv', csvOf(road))]);
  await tiletide.add({ name: 'd', derive: 'kriging(road, "universal")' });
  const rows = await exportedRows(tiletide, 'd');
  expect(rows.reduce((most, row) => Math.max(most, Math.abs(row[5] - 15)), 0)).toBeLessThan(5);
});
