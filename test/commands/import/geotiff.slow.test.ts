import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { box, collectionOf } from '../../core/zones/zones.js';
import {
  csvOf,
  expectSameRows,
  exportedRows,
  fileWith,
  open,
  recordingLogger,
  sharedFile,
  textOf,
} from '../../support/helpers.js';
import { differences, expectSameCells, randomRows, rasterFolder } from '../../support/rasters.js';
import { upTo } from '../../support/reference.js';

const SHARED = ['aspect', 'cea', 'jpeg-test-small', 'lc8-utm-1', 'test-time-tag'];
const NATIVE = { layout: 'native' };
const totalOf = (cells) => cells.filter(Number.isFinite).reduce((a, b) => a + b, 0);

/** Two JPEG decoders round differently. */
const unlike = (name, ours, theirs) =>
  differences(ours, theirs, 0).filter(
    ({ actual, expected }) => !(name.startsWith('jpeg') && Math.abs(actual - expected) <= 3),
  );

/** Imports files, and gives GDAL's view of the layer's export. */
async function throughLayer(tiletide, folder, files, options, exportOptions = {}) {
  await tiletide.import(files, 'r', options);
  await tiletide.exportFiles('r', 'geotiff', folder.path('ours.tif'), exportOptions);
  return folder.read('ours.tif');
}

/** GDAL's warp of a file onto the cells of another. */
function warpedLike(folder, { info }, file, method, ...options) {
  const [width, height] = info.size;
  const [west, across, , north, , down] = info.geoTransform;
  const place = ['-te', west, north + height * down, west + width * across, north, '-ts', width, height];
  folder.gdal(
    'gdalwarp',
    '-overwrite',
    '-et',
    0,
    '-t_srs',
    'EPSG:3857',
    ...place,
    '-r',
    method,
    '-ot',
    'Float64',
    '-dstnodata',
    'nan',
    ...options,
    file,
    'theirs.tif',
  );
  return folder.read('theirs.tif').cells;
}

test.for(SHARED)(
  '%s keeps its cells, its place and its projection in the native layout',
  async (name, { skip }) => {
    const folder = rasterFolder(skip);
    const file = sharedFile(`geotiff/${name}.tif`, skip);
    const ours = await throughLayer(await open(), folder, file, NATIVE);
    const theirs = folder.read(file);
    expect([unlike(name, ours.cells, theirs.cells).slice(0, 3), theirs.cells.some(Number.isFinite)]).toEqual([
      [],
      true,
    ]);
    expect([ours.info.size, ours.info.coordinateSystem.proj4]).toEqual([
      theirs.info.size,
      theirs.info.coordinateSystem.proj4,
    ]);
    expectSameCells(ours.info.geoTransform, theirs.info.geoTransform, 1e-12);
  },
);

test.for(SHARED)('%s is warped as GDAL warps it', async (name, { skip }) => {
  const folder = rasterFolder(skip);
  const file = sharedFile(`geotiff/${name}.tif`, skip);
  const ours = await throughLayer(await open(), folder, file, {});
  // GDAL picks among several shifts of NAD27 by the place.
  const source =
    name === 'cea'
      ? ['-s_srs', '+proj=cea +lat_ts=33.75 +lon_0=-117.333333333333 +ellps=clrk66 +towgs84=-8,160,176']
      : [];
  const theirs = warpedLike(folder, ours, file, 'near', ...source);
  const wrong = unlike(name, ours.cells, theirs);
  // A centre that is within a thousandth of a cell of an edge may fall either way.
  expect(wrong.length / theirs.filter(Number.isFinite).length).toBeLessThan(0.002);
});

test('a file of signed bytes that are all no-data makes an empty layer, with a warning', async ({ skip }) => {
  const folder = rasterFolder(skip);
  const file = sharedFile('geotiff/SBN_inc_percap-nodata-clip.tif', skip);
  const warnings = [];
  const tiletide = await open({
    logger: { info() {}, error() {}, debug() {}, warn: (text) => warnings.push(text) },
  });
  const ours = await throughLayer(tiletide, folder, file, NATIVE);
  const theirs = folder.read(file);
  expect([ours.info.size, differences(ours.cells, theirs.cells), ours.cells.some(Number.isFinite)]).toEqual([
    theirs.info.size,
    [],
    false,
  ]);
  expectSameCells(ours.info.geoTransform, theirs.info.geoTransform, 1e-12);
  await tiletide.import(file, 'zoomed');
  expect(await exportedRows(tiletide, 'zoomed')).toEqual([]);
  expect(warnings).toEqual(
    ['r', 'zoomed'].map((name) => `every cell that is imported into ${name} is no-data`),
  );
  await expect(tiletide.import(file, 'far', { bbox: [0, 0, 1, 1] })).rejects.toThrow(
    'no cell with a value lies in that area',
  );
});

test.for(['bilinear', 'cubic', 'cubicspline', 'lanczos', 'average', 'sum', 'min', 'max', 'mode'])(
  "%s resampling equals GDAL's",
  async (resampling, { skip }) => {
    const folder = rasterFolder(skip);
    // Patches of equal values, so that a mode is seldom a tie.
    const rows = randomRows(60, 40, 1, 5).map((row, y, all) =>
      row.map((value, x) => (resampling === 'mode' ? all[y - (y % 4)][x - (x % 4)] : value)),
    );
    const file = folder.write('in.tif', rows, {}, '-ot', 'Float32');
    const ours = await throughLayer(
      await open(),
      folder,
      file,
      { resampling },
      { bbox: [10.05, 50.05, 10.55, 50.35] },
    );
    const wrong = differences(ours.cells, warpedLike(folder, ours, file, resampling), 1e-3);
    // GDAL's mode counts the cells that it touches, and ours how much of each.
    expect(wrong.length / ours.cells.length, JSON.stringify(wrong.slice(0, 3))).toBeLessThanOrEqual(
      resampling === 'mode' ? 0.15 : 0,
    );
  },
);

test('a sum is kept on every level, through a turned projection, a seam and the antimeridian', async ({
  skip,
}) => {
  const folder = rasterFolder(skip);
  const tiletide = await open();
  const rows = randomRows(50, 50, 0.9, 6).map((row) => row.map((value) => value && value + 3));
  const files = [0, 1].map((side) =>
    folder.write(`${side}.tif`, rows, {
      west: 600_000 + side * 50_000,
      south: 6e6,
      cell: 1000,
      crs: 'EPSG:32660',
    }),
  );
  const { levels } = await tiletide.import(
    [...files, folder.write('east.tif', rows, { west: 179.8, south: -10 })],
    'r',
    { resampling: 'sum', levels: [0, 5, 6] },
  );
  expect(Object.keys(levels)).toEqual(['0', '5', '6']);
  for (const z of [0, 5, 6])
    expect(
      totalOf((await exportedRows(tiletide, 'r', { levels: [z] })).map((row) => row[5])) /
        (3 * totalOf(rows.flat())),
    ).toBeCloseTo(1, 5);
});

test.for([
  '-ot Byte -a_nodata 0 -co COMPRESS=PACKBITS',
  '-ot Byte -a_nodata 0 -co NBITS=3',
  '-ot Int16 -co COMPRESS=LZW -co PREDICTOR=2 -co ENDIANNESS=BIG',
  '-ot UInt16 -a_nodata 0 -co TILED=YES -co BLOCKXSIZE=32 -co BLOCKYSIZE=16 -co BIGTIFF=YES',
  '-ot Int32 -co COMPRESS=ZSTD -b 1 -b 1 -scale_2 0 1 0 2 -co INTERLEAVE=BAND',
  '-ot UInt32 -a_nodata 0 -co BLOCKYSIZE=1000',
  '-ot Int64 -co COMPRESS=DEFLATE -co PREDICTOR=2',
  '-ot UInt64 -a_nodata 0',
  '-ot Float32 -scale 0 1 0 0.1 -co COMPRESS=DEFLATE -co PREDICTOR=3 -b 1 -b 1 -b 1',
  '-ot Float32 -co NBITS=16',
  '-ot Float32 -co COMPRESS=LERC',
  '-ot Float64 -scale 0 1 0 0.1 -co COMPRESS=LZW -co PREDICTOR=2 -co TILED=YES -co SPARSE_OK=YES -srcwin 0 0 600 45',
  '-of COG',
])('a file written with %s is read as GDAL reads it', async (options, { skip }) => {
  const folder = rasterFolder(skip);
  const file = folder.write('in.tif', randomRows(70, 45, 0.8, 7), {}, ...options.split(' '));
  expectSameCells((await throughLayer(await open(), folder, file, NATIVE)).cells, folder.read(file).cells, 0);
});

test('files are mosaicked and clipped, and a later import merges into a new generation', async ({ skip }) => {
  const folder = rasterFolder(skip);
  const tiletide = await open();
  mkdirSync(folder.path('two'));
  const files = [
    ['two/a.tif', 10, 50],
    ['two/b.TIF', 12, 51],
    ['c.tif', 8.5, 52],
  ].map(([name, west, south], seed) => folder.write(name, randomRows(300, 200, 0.7, seed), { west, south }));
  const { generation } = await tiletide.import(folder.path('two'), 'r', NATIVE);
  const ours = await throughLayer(tiletide, folder, files[2], {});
  expect((await tiletide.status('r')).previous).toBe(generation);
  folder.gdal('gdalbuildvrt', 'all.vrt', ...files);
  expectSameCells(ours.cells, folder.read('all.vrt').cells, 0);

  const clip = fileWith('clip.wkt', 'POLYGON ((10.1 50.1, 12.9013 50.3, 11 51.9027))');
  const clipped = await throughLayer(tiletide, folder, files[0], { ...NATIVE, replace: true, clip });
  writeFileSync(
    folder.path('clip.csv'),
    `id,WKT\n1,"${readFileSync(clip, 'utf8').replace('))', ', 10.1 50.1))')}"`,
  );
  folder.gdal('gdal_rasterize', '-i', '-burn', -99, 'clip.csv', files[0]);
  expectSameCells(clipped.cells, folder.read(files[0]).cells, 0);
});

test('a tag gives each file its slice, and an interval shows the latest value', async ({ skip }) => {
  const folder = rasterFolder(skip);
  const tiletide = await open();
  const dated = await tiletide.import(sharedFile('geotiff/test-time-tag.tif', skip), 'dated', {
    timeTag: 'TIFFTAG_DATETIME',
    slice: '1s',
  });
  expect(dated.time).toEqual({ from: '2015-03-25T18:01:04Z', to: '2015-03-25T18:01:05Z' });
  for (const [day, row] of [
    ['20240305', [5, null]],
    ['20240301', [1, 2]],
  ])
    await tiletide.import(folder.write(`${day}.tif`, [row], {}, '-mo', `DAY=${day}`), 'r', {
      ...NATIVE,
      timeTag: 'DAY',
      timeFormat: 'yyyyMMdd',
    });
  const valuesAt = async (time) => (await exportedRows(tiletide, 'r', { time })).map((row) => row[5]);
  expect([await valuesAt('2024-03-01'), await valuesAt('2024-03-05'), await valuesAt(undefined)]).toEqual([
    [1, 2],
    [5],
    [5, 2],
  ]);
});

test('points can be divided by a raster of heads', async ({ skip }) => {
  const folder = rasterFolder(skip);
  const tiletide = await open();
  await tiletide.build({ name: 'events', x: 'x', y: 'y', levels: '0-2' }, [
    fileWith('p.csv', csvOf(Array(6).fill({ x: 10.01, y: 50.01 }))),
  ]);
  await tiletide.import(
    folder.write('heads.tif', [
      [100, 50],
      [100, 50],
    ]),
    'heads',
    { like: 'events', resampling: 'sum' },
  );
  await tiletide.add({ name: 'rate', derive: 'events / heads' });
  expect((await exportedRows(tiletide, 'rate')).map((row) => row[5])).toEqual(
    Array(3).fill(expect.closeTo(0.02, 6)),
  );
});

test("polygons and lines are rasterised as GDAL's are", async ({ skip }) => {
  const folder = rasterFolder(skip);
  const tiletide = await open();
  const model = folder.write('model.tif', randomRows(300, 280, 0, 1).with(0, Array(300).fill(1)));
  await tiletide.import(model, 'model', NATIVE);
  const star = [
    [10.113, 50.117],
    [12.871, 50.313],
    [11.407, 51.211],
    [11.003, 52.703],
    [10.113, 50.117],
  ];
  const { features } = collectionOf({
    7: [[star, box(10.803, 50.503, 11.003, 50.903)]],
    2.5: [[box(11.103, 50.203, 12.503, 52.003)]],
  });
  const line = {
    type: 'Feature',
    properties: { name: '9' },
    geometry: { type: 'LineString', coordinates: star.slice(0, 3).map(([x, y]) => [x + 0.0513, y + 0.0171]) },
  };
  for (const [name, some] of Object.entries({ areas: features, line: [line], all: [...features, line] }))
    writeFileSync(
      folder.path(`${name}.geojson`),
      JSON.stringify({ type: 'FeatureCollection', features: some }),
    );
  const ours = await throughLayer(tiletide, folder, folder.path('all.geojson'), {
    like: 'model',
    value: 'name',
  });
  const theirs = folder.write('theirs.tif', randomRows(300, 280, 0, 1), {}, '-ot', 'Float32');
  folder.gdal('gdal_rasterize', '-a', 'name', 'areas.geojson', theirs);
  folder.gdal('gdal_rasterize', '-a', 'name', '-at', 'line.geojson', theirs);
  expectSameCells(ours.cells, folder.read(theirs).cells, 0);
});

test('a wrong file is refused by name, and leaves the catalog as it was', async ({ skip }) => {
  const folder = rasterFolder(skip);
  const tiletide = await open();
  const rows = randomRows(300, 300, 1, 8);
  const good = folder.write('good.tif', rows, {}, '-co', 'COMPRESS=DEFLATE');
  await tiletide.import(good, 'r', NATIVE);
  const before = await tiletide.catalog();
  const bytes = readFileSync(good);
  const plain = (name) => (
    folder.gdal('gdal_create', '-outsize', 9, 9, '-a_ullr', 0, 9, 9, 0, name),
    folder.path(name)
  );
  for (const [file, message] of [
    [fileWith('empty.tif', ''), 'it is not a TIFF file'],
    [fileWith('head.tif', bytes.subarray(0, 30)), 'cut short'],
    [fileWith('cut.tif', bytes.subarray(0, -200)), 'cut short'],
    [
      fileWith('damaged.tif', Buffer.from(bytes).fill(7, bytes.length - 900, bytes.length - 700)),
      'it is damaged',
    ],
    [folder.write('lzma.tif', rows, {}, '-co', 'COMPRESS=LZMA'), 'its compression, LZMA, is not supported'],
    [folder.write('complex.tif', rows, {}, '-ot', 'CFloat32'), 'a complex format'],
    [folder.write('nowhere.tif', rows, {}, '-co', 'PROFILE=BASELINE'), 'it does not say where it lies'],
    [plain('plain.tif'), 'it names no projection'],
    [folder.write('shifted.tif', rows, { west: 10.005 }), 'it differs from the others in its cells'],
    [folder.path('absent.tif'), 'no such file'],
  ]) {
    const { message: said } = await tiletide.import(file, 'r').catch((error) => error);
    expect([said?.startsWith(`${file}: `), said]).toEqual([true, expect.stringContaining(message)]);
    expect(await tiletide.catalog()).toEqual(before);
  }
  await expect(tiletide.import(good, 'r', { resampling: 'max' })).rejects.toThrow(
    'differs in its resampling; pass --replace',
  );
  await expect(tiletide.import(good, 'other', { crs: 'EPSG:99999' })).rejects.toThrow(
    'its projection EPSG:99999 is unknown',
  );
});

test('sums that are imported one after the other add up in a bin that they share', async ({ skip }) => {
  const folder = rasterFolder(skip);
  const tiletide = await open();
  for (const [west, value] of [
    [10, 3],
    [10.01, 4],
  ])
    await tiletide.import(folder.write(`${value}.tif`, [[value]], { west }), 'r', {
      resampling: 'sum',
      levels: [0],
    });
  expect((await exportedRows(tiletide, 'r')).map((row) => row[5])).toEqual([expect.closeTo(7, 5)]);
});

test('shapes in degrees are placed on a projected native layer, and its GeoJSON is in degrees', async ({
  skip,
}) => {
  const folder = rasterFolder(skip);
  const tiletide = await open();
  const file = folder.write('utm.tif', Array(50).fill(Array(50).fill(1)), {
    west: 6e5,
    south: 55e5,
    cell: 1000,
    crs: 'EPSG:32632',
  });
  await tiletide.import(file, 'r', NATIVE);
  const ring = box(10.5, 49.7, 10.9, 50);
  const area = fileWith('area.geojson', JSON.stringify(collectionOf({ a: [[ring]] })));
  folder.gdal('ogr2ogr', '-segmentize', 0.001, '-t_srs', 'EPSG:32632', 'area.shp', area);
  folder.gdal('gdal_rasterize', '-i', '-burn', -99, 'area.shp', file);
  const inside = totalOf(folder.read(file).cells);
  await tiletide.add({
    name: 'masked',
    derive: `mask(r, polygon("POLYGON ((${ring.map((corner) => corner.join(' ')).join()}))"))`,
  });
  await tiletide.import(area, 'burnt', { like: 'r' });
  const found = [
    exportedRows(tiletide, 'masked'),
    exportedRows(tiletide, 'burnt'),
    ...[area, folder.path('area.shp')].map((clip) => exportedRows(tiletide, 'r', { clip })),
  ];
  expect([inside > 900, ...(await Promise.all(found)).map(({ length }) => length)]).toEqual([
    true,
    inside,
    inside,
    inside,
    inside,
  ]);

  const { features } = JSON.parse(
    await textOf(tiletide.exportGeoJson('r', { bbox: [600_100, 5_500_100, 600_200, 5_500_200] })),
  );
  const [longitude, latitude] = JSON.parse(folder.gdal('gdalinfo', '-json', file)).wgs84Extent
    .coordinates[0][1];
  expect(features[0].geometry.coordinates[0][0]).toEqual([
    expect.closeTo(longitude, 6),
    expect.closeTo(latitude, 6),
  ]);
  await expect(
    tiletide.exportFiles('r', 'geotiff', folder.path('no.tif'), { bbox: [10, 49, 11, 50] }),
  ).rejects.toThrow("a box is in the grid's own coordinates");
});

test('several threads import the same tiles as one', async ({ skip }) => {
  const folder = rasterFolder(skip);
  folder.write('small.tif', randomRows(90, 70, 0.9, 8), {
    west: 500_000,
    south: 5e6,
    cell: 1000,
    crs: 'EPSG:32633',
  });
  folder.gdal(
    'gdal_translate',
    '-outsize',
    1800,
    1400,
    '-r',
    'bilinear',
    '-ot',
    'Float32',
    'small.tif',
    'in.tif',
  );
  const seen = [];
  for (const threads of [1, 3]) {
    const tiletide = await open();
    const { levels } = await tiletide.import(folder.path('in.tif'), 'r', { threads, resampling: 'bilinear' });
    const deepest = Math.max(...Object.keys(levels));
    const files = [];
    for (const z of [deepest, deepest - 4]) {
      await tiletide.exportFiles('r', 'geotiff', folder.path('out.tif'), { levels: [z] });
      files.push(
        createHash('sha1')
          .update(readFileSync(folder.path('out.tif')))
          .digest('hex'),
      );
    }
    seen.push({ levels, files });
  }
  expect(seen[1]).toEqual(seen[0]);
  expect(Object.values(seen[0].levels).at(-1).tiles).toBeGreaterThan(30);
});

test.for(['YES', 'NO'])(
  'a mask, a scale and an offset are applied on request (internal: %s)',
  async (internal, { skip }) => {
    const folder = rasterFolder(skip);
    const rows = randomRows(70, 50, 0.7, 9);
    folder.write('gaps.tif', rows, {}, '-ot', 'Int16');
    const masking = ['-mask', 'mask', '-a_nodata', 'none', '--config', 'GDAL_TIFF_INTERNAL_MASK', internal];
    folder.gdal('gdal_translate', ...masking, '-a_scale', 0.5, '-a_offset', 100, 'gaps.tif', 'in.tif');
    const logger = recordingLogger();
    const tiletide = await open({ logger });
    const cellsWith = async (options) =>
      (await throughLayer(tiletide, folder, folder.path('in.tif'), { ...NATIVE, replace: true, ...options }))
        .cells;
    expectSameCells(
      await cellsWith({}),
      rows.flat().map((value) => value ?? -99),
      0,
    );
    expectSameCells(
      await cellsWith({ maskAndScale: true }),
      rows.flat().map((value) => (value === null ? null : value / 2 + 100)),
      0,
    );
    expect(logger.lines.filter((line) => line.includes('its mask is not applied'))).toHaveLength(1);
  },
);

test.for([
  ['EPSG:4807', { west: 1, south: 54 }],
  ['EPSG:27572', { west: 600_000, south: 2_400_000, cell: 1000 }],
])('%s, which counts in grads, is warped as GDAL warps it', async ([crs, place], { skip }) => {
  const folder = rasterFolder(skip);
  const file = folder.write('in.tif', randomRows(40, 30, 1, 10), { ...place, crs });
  const ours = await throughLayer(await open(), folder, file, {});
  const theirs = warpedLike(folder, ours, file, 'near');
  expect(differences(ours.cells, theirs).length / theirs.filter(Number.isFinite).length).toBeLessThan(0.01);
  const { info } = await throughLayer(await open(), folder, file, NATIVE);
  expectSameCells(
    info.wgs84Extent.coordinates.flat(2),
    folder.read(file).info.wgs84Extent.coordinates.flat(2),
    1e-6,
  );
});

test('points in grads lie where GDAL puts them, by their code and by their .prj', async ({ skip }) => {
  const folder = rasterFolder(skip);
  writeFileSync(folder.path('p.csv'), 'x,y\n1.5,54.25\n');
  const columns = ['-oo', 'X_POSSIBLE_NAMES=x', '-oo', 'Y_POSSIBLE_NAMES=y'];
  folder.gdal('ogr2ogr', ...columns, '-a_srs', 'EPSG:4807', 'p.shp', 'p.csv');
  folder.gdal('ogr2ogr', '-t_srs', 'EPSG:4326', 'p.geojson', 'p.shp');
  folder.gdal('ogr2ogr', '-t_srs', 'EPSG:27572', 'lambert.shp', 'p.shp');
  const tiletide = await open();
  const binsOf = async (file, layer) => {
    await tiletide.build({ name: 'p', levels: '7', ...layer }, [folder.path(file)]);
    return exportedRows(tiletide, 'p');
  };
  const expected = await binsOf('p.geojson', { point: 'geometry' });
  expect(expected).toHaveLength(1);
  expect(await binsOf('p.csv', { x: 'x', y: 'y', crs: 'EPSG:4807' })).toEqual(expected);
  for (const file of ['p.shp', 'lambert.shp'])
    expect(await binsOf(file, { point: 'geometry' }), file).toEqual(expected);
});

test.for([
  ['bilinear', undefined],
  ['average', undefined],
  ['max', [0, 1]],
])(
  'a file that is cut into more pieces than stay open gives the same %s on levels %j',
  async ([resampling, levels], { skip }) => {
    const folder = rasterFolder(skip);
    const tiletide = await open();
    const rows = randomRows(100, 40, 0.9, 11);
    const place = (column, row) => ({
      west: 6e5 + 500 * column,
      south: 55e5 - 500 * row,
      cell: 500,
      crs: 'EPSG:32632',
    });
    const pieces = upTo(19).map((at) => {
      const [left, top] = [10 * (at % 10), 20 * Math.floor(at / 10)];
      const part = rows.slice(top, top + 20).map((row) => row.slice(left, left + 10));
      return folder.write(`${at}.tif`, part, place(left, top + 20));
    });
    await tiletide.import(folder.write('whole.tif', rows, place(0, 40)), 'whole', { resampling, levels });
    await tiletide.import(pieces.reverse(), 'pieces', { resampling, levels });
    expectSameRows(await exportedRows(tiletide, 'pieces'), await exportedRows(tiletide, 'whole'), 1e-6);
  },
);

test('files on different grids all count in a coarse bin that they share', async ({ skip }) => {
  const folder = rasterFolder(skip);
  const tiletide = await open();
  const files = [folder.write('a.tif', [[100]]), folder.write('b.tif', [[1]], { west: 10.02, cell: 0.003 })];
  await tiletide.import(files, 'r', { resampling: 'max', levels: [1] });
  expect((await exportedRows(tiletide, 'r')).map((row) => row[5])).toEqual([100]);
});

test.for([60, 360])(
  'a world of %i cells whose projection is cut at 30°W has no seam there',
  async (width, { skip }) => {
    const folder = rasterFolder(skip);
    const tiletide = await open();
    const half = 20_037_508.3428;
    const rows = randomRows(width, 24, 1, 12).map((row) => row.map((value) => value + 3));
    const file = folder.write('in.tif', rows, {
      west: -half,
      south: -1e6,
      cell: (2 * half) / width,
      crs: 'EPSG:3832',
    });
    const ours = await throughLayer(tiletide, folder, file, {});
    expect(differences(ours.cells, warpedLike(folder, ours, file, 'near')).length).toBeLessThan(10);
    const sums = await throughLayer(tiletide, folder, file, { resampling: 'sum', replace: true });
    expect(totalOf(sums.cells) / totalOf(rows.flat())).toBeCloseTo(1, 4);
  },
);

test.for(['ESRI:54009', '+proj=geos +sweep=x +lon_0=-75 +h=35786023 +ellps=GRS80'])(
  '%s, which GeoKeys cannot describe, is read from its citation',
  async (crs, { skip }) => {
    const folder = rasterFolder(skip);
    const file = folder.write('in.tif', randomRows(40, 30, 1, 13), {
      west: 1e6,
      south: 2e6,
      cell: 5000,
      crs,
    });
    const ours = await throughLayer(await open(), folder, file, {});
    const theirs = warpedLike(folder, ours, file, 'near');
    expect(differences(ours.cells, theirs).length / theirs.filter(Number.isFinite).length).toBeLessThan(0.01);
  },
);

test('sums beyond the edge of the map get a warning', async ({ skip }) => {
  const folder = rasterFolder(skip);
  const logger = recordingLogger();
  const tiletide = await open({ logger });
  for (const south of [80, 85])
    await tiletide.import(folder.write(`${south}.tif`, [[1], [1]], { south: south - 1, cell: 1 }), 'r', {
      resampling: 'sum',
      replace: true,
    });
  expect(logger.lines).toEqual([expect.stringContaining('85.tif: the map ends at 85.05 degrees')]);
});
