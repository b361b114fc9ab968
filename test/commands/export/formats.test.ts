import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { VectorTile } from '@mapbox/vector-tile';
import Sqlite from 'better-sqlite3';
import { PbfReader } from 'pbf';
import { PMTiles } from 'pmtiles';
import { expect, test } from 'vitest';
import { createRaster } from '../../../src/apps/library/raster.js';
import { writePmtiles } from '../../../src/commands/export/pmtiles-writer.js';
import { hilbertId } from '../../../src/core/pyramid/hilbert.js';
import { GeoTiffWriter } from '../../../src/formats/geotiff/geotiff-writer.js';
import { commandIn } from '../../support/command.js';
import {
  csvOf,
  fileWith,
  folderWith,
  open,
  randomPoints,
  seededRandom,
  textOf,
} from '../../support/helpers.js';
import { bytesOf, LAYER, serveBuilt } from '../../support/http.js';
import { gdalIn } from '../../support/programs.js';
import { rasterFolder } from '../../support/rasters.js';
import { referenceRows } from '../../support/reference.js';

const POINTS = randomPoints(2000, 9);
const pathsOf = (rows) => [...new Set(rows.map(([z, x, y]) => `${z}/${x}/${y}`))];
const ALL_TILES = pathsOf(referenceRows(POINTS, { levels: [0, 1, 2, 3] }));

function archiveAt(path) {
  const bytes = readFileSync(path);
  const getBytes = async (offset, length) => ({
    data: new Uint8Array(bytes.subarray(offset, offset + length)).buffer,
  });
  return new PMTiles({ getKey: () => path, getBytes });
}

test('GDAL finds each point in its cell of a stitched GeoTIFF and of a served tile, with a band for each output', async ({
  skip,
}) => {
  const folder = rasterFolder(skip);
  const points = [
    { x: 10, y: 50, v: 3 },
    { x: 10, y: 50, v: 5 },
    { x: -70, y: -30, v: -1 },
  ];
  const { tiletide, tiles } = await serveBuilt(points, {
    bins: 100,
    value: { aggregate: 'stats', field: 'v' },
  });
  expect(await tiletide.exportFiles('p', 'geotiff', folder.path('all.tif'))).toBe(2);
  writeFileSync(folder.path('tile.tif'), await bytesOf(fetch(`${tiles}/4/8/5.tif?output=max`)));
  const at = (file, x, y) =>
    folder.gdal('gdallocationinfo', '-valonly', '-wgs84', file, x, y).trim().split('\n').map(Number);
  expect([
    at('all.tif', 10, 50),
    at('all.tif', -70, -30)[1],
    at('all.tif', 0, 0)[0],
    at('tile.tif', 10, 50),
  ]).toEqual([[2, 8, 3, 5, 4, 1], -1, NaN, [5]]);
  const { info } = folder.read('all.tif');
  expect(
    info.bands.map(({ description, noDataValue }) => `${description} ${noDataValue}`).slice(0, 2),
  ).toEqual(['count NaN', 'sum NaN']);
  expect(info.coordinateSystem.wkt).toContain('ID["EPSG",3857]');
});

test('a GeoTIFF names the horizontal part of a system with heights, or warns if that is in doubt', async ({
  skip,
}) => {
  const folder = folderWith({ 'p.csv': 'x,y\n1,1' });
  const gdal = gdalIn(folder, skip);
  const command = commandIn(folder);
  const projection = { type: 'linear', bounds: [0, 0, 2, 2] };
  for (const [crs, named] of [
    ['EPSG:4269', '4269'],
    ['EPSG:5498', '4269'],
    ['EPSG:7415', '28992'],
    ['EPSG:7409', undefined],
  ]) {
    writeFileSync(
      `${folder}/p.json`,
      JSON.stringify({ name: 'p', x: 'x', y: 'y', levels: 0, projection, crs }),
    );
    await command.ok('build', 'p.json', 'p.csv');
    const { stderr } = await command.run('export', 'p', '--format', 'geotiff', '--out', 'p.tif');
    const { coordinateSystem } = JSON.parse(gdal('gdalinfo', '-json', 'p.tif'));
    expect(/ID\["EPSG",(\d+)\]\]$/.exec(coordinateSystem?.wkt ?? '')?.[1], crs).toBe(named);
    expect(stderr.includes('names no coordinate system'), crs).toBe(!named);
  }
});

test('GDAL reads a BigTIFF', async ({ skip }) => {
  const folder = rasterFolder(skip);
  const writer = new GeoTiffWriter({ width: 300, height: 2, bounds: [0, 0, 300, 2], bands: ['a <&> b'] }, 0);
  const parts = [
    writer.start,
    ...(await writer.tile(undefined)),
    ...(await writer.tile([createRaster(256, 256, 7)])),
  ];
  const { end, header } = writer.finish();
  const bytes = Buffer.concat([...parts, end]);
  header.copy(bytes);
  writeFileSync(folder.path('big.tif'), bytes);
  const { cells, info } = folder.read('big.tif');
  expect([bytes[2], cells[255], cells[256], info.bands[0].description]).toEqual([43, NaN, 7, 'a <&> b']);
});

test('a folder and a PMTiles archive hold the tiles that are served', async () => {
  const { tiletide, tiles } = await serveBuilt(POINTS);
  const folder = folderWith();
  for (const format of ['png', 'pmtiles', 'png'])
    expect(await tiletide.exportFiles('p', format, `${folder}/${format}`, { colormap: 'viridis' })).toBe(
      ALL_TILES.length,
    );
  expect(JSON.parse(readFileSync(`${folder}/png/tilejson.json`, 'utf8'))).toMatchObject({
    tilejson: '2.2.0',
    tiles: ['{z}/{x}/{y}.png'],
  });
  const archive = archiveAt(`${folder}/pmtiles`);
  expect(await archive.getHeader()).toMatchObject({
    minZoom: 0,
    maxZoom: 3,
    tileType: 2,
    numAddressedTiles: ALL_TILES.length,
  });
  for (const path of ALL_TILES) {
    const served = await bytesOf(fetch(`${tiles}/${path}.png?colormap=viridis`));
    const archived = Buffer.from((await archive.getZxy(...path.split('/').map(Number))).data);
    expect([archived.equals(served), readFileSync(`${folder}/png/${path}.png`).equals(served)], path).toEqual(
      [true, true],
    );
  }
  await tiletide.exportFiles('p', 'pmtiles', `${folder}/vector`, { tiles: 'mvt', levels: [0] });
  const vector = archiveAt(`${folder}/vector`);
  expect(new VectorTile(new PbfReader((await vector.getZxy(0, 0, 0)).data)).layers.p.length).toBe(
    referenceRows(POINTS, { levels: [0] }).length,
  );
  expect((await vector.getMetadata()).vector_layers).toMatchObject([{ id: 'p' }]);
});

test('archives state their extent and their tiles as their specifications ask', async () => {
  const { tiletide } = await serveBuilt([{ x: 10, y: 50 }]);
  const folder = folderWith();
  for (const format of ['mbtiles', 'pmtiles'])
    await tiletide.exportFiles('p', format, `${folder}/${format}`, {
      tiles: 'mvt',
      levels: [2, 3],
      bbox: [8, 48, 14, 52],
    });
  expect(await archiveAt(`${folder}/pmtiles`).getHeader()).toMatchObject({
    ...{ minLon: 8, minLat: 48, maxLon: 14, maxLat: 52, centerLon: 11, centerLat: 50 },
    ...{ minZoom: 2, maxZoom: 3, centerZoom: 2, clustered: true, tileType: 1, tileCompression: 2 },
  });
  expect(hilbertId({ z: 12, x: 3423, y: 1763 })).toBe(19_078_479);

  const database = new Sqlite(`${folder}/mbtiles`, { readonly: true });
  const [metadata, tiles] = ['metadata', 'tiles'].map((table) =>
    database.prepare(`SELECT * FROM ${table}`).raw().all(),
  );
  database.close();
  const { json, ...plain } = Object.fromEntries(metadata);
  expect(plain).toMatchObject({
    name: 'p',
    format: 'pbf',
    bounds: '8,48,14,52',
    center: '11,50,2',
    minzoom: '2',
    maxzoom: '3',
  });
  expect(JSON.parse(json)).toEqual({
    vector_layers: [{ id: 'p', fields: { value: 'Number' }, minzoom: 2, maxzoom: 3 }],
  });
  const binsIn = (bytes) => new VectorTile(new PbfReader(gunzipSync(bytes))).layers.p.length;
  expect(tiles.map(([z, column, row, bytes]) => [z, column, row, binsIn(bytes)])).toEqual([
    [2, 2, 2, 1],
    [3, 4, 5, 1],
  ]);
});

test('an archive of zones has each tile once and in order, however the levels are listed', async () => {
  const tiletide = await open();
  const folder = folderWith({ 'p.csv': 'x,y\n10,50' });
  await tiletide.build({ name: 'z', x: 'x', y: 'y', zones: { h3: 2 } }, [`${folder}/p.csv`]);
  const archiveOf = async (levels) => {
    await tiletide.exportFiles('z', 'pmtiles', `${folder}/z.pmtiles`, { tiles: 'mvt', levels });
    return readFileSync(`${folder}/z.pmtiles`);
  };
  expect((await archiveOf([3, 1, 3])).equals(await archiveOf([1, 3]))).toBe(true);
});

test('an archive with too many tiles for one directory finds each', async () => {
  const { tileIdToZxy } = await import('pmtiles');
  const random = seededRandom(1);
  let id = 4 ** 20;
  const addresses = Array.from({ length: 12_000 }, () => tileIdToZxy((id += 1 + Math.floor(random() * 1e6))));
  const path = `${folderWith()}/many.pmtiles`;
  const tiles = addresses.map(([z, x, y]) => ({
    address: { z, x, y },
    bytes: Buffer.from(`${z}/${x}/${y}`),
  }));
  await writePmtiles(path, {
    format: 'png',
    tiles,
    metadata: () => ({ bounds: [-9, -9, 9, 9], center: [0, 0, 0], minzoom: 0, maxzoom: 22 }),
  });
  const archive = archiveAt(path);
  expect((await archive.getHeader()).leafDirectoryLength).toBeGreaterThan(0);
  for (const address of addresses.filter((_, at) => at % 97 === 0))
    expect(Buffer.from((await archive.getZxy(...address)).data).toString()).toBe(address.join('/'));
});

test('GDAL reads MBTiles of pictures and of zones, and GeoJSON of bins', async ({ skip }) => {
  const folder = rasterFolder(skip);
  const { tiletide } = await serveBuilt([
    { x: 10, y: 50 },
    { x: -70, y: -30 },
  ]);
  await tiletide.exportFiles('p', 'mbtiles', folder.path('p.mbtiles'), { colormap: '102030,102030' });
  expect(folder.gdal('gdallocationinfo', '-valonly', '-wgs84', 'p.mbtiles', 10, 50)).toBe(
    '16\n32\n48\n255\n',
  );
  writeFileSync(folder.path('p.geojson'), await textOf(tiletide.exportGeoJson('p')));
  expect(folder.gdal('ogrinfo', '-al', '-spat', 10, 50, 10.001, 50.001, 'p.geojson')).toMatch(
    /Feature Count: 1\n[^]*z \(Integer\) = 3[^]*value \(Integer\) = 1/,
  );

  writeFileSync(folder.path('p.csv'), 'x,y\n10,50');
  await tiletide.build({ name: 'z', x: 'x', y: 'y', zones: { h3: 2 } }, [folder.path('p.csv')]);
  await tiletide.exportFiles('z', 'mbtiles', folder.path('z.mbtiles'), { tiles: 'mvt', levels: [2, 3] });
  expect(folder.gdal('ogrinfo', '-al', 'z.mbtiles')).toMatch(/zone \(String\) = 821f[^]*value \(\w+\) = 1/);
});

test('the command exports by polygon, and leaves nothing behind when it fails or is stopped', async () => {
  const many = randomPoints(30_000, 3);
  const folder = folderWith({
    ...{ 'p.json': JSON.stringify({ ...LAYER, levels: '0-16' }), 'p.csv': csvOf(many) },
    ...{
      'west.wkt': 'POLYGON ((-180 -85, 0 -85, 0 85, -180 85))',
      'mine/notes.txt': '',
      'old.pmtiles': 'old',
    },
  });
  const command = commandIn(folder);
  await command.ok('build', 'p.json', 'p.csv');
  const western = pathsOf(
    referenceRows(
      many.filter(({ x }) => x < 0),
      { levels: [4] },
    ),
  );
  expect(await command.ok('export', 'p', '--format', 'png', '--levels', '4', '--clip', 'west.wkt')).toBe(
    `p: ${western.length} tiles in p\n`,
  );
  expect(western.every((path) => existsSync(`${folder}/p/${path}.png`))).toBe(true);
  for (const [flags, message] of [
    ['png --out mine', 'holds something other than a tile set'],
    ['geotiff --levels 1-2', 'holds one level'],
    ['geotiff', 'take a coarser level'],
    ['mbtiles --bbox 179,84,180,85 --levels 9', 'nothing there'],
    ['csv --colormap heat', '--colormap is for --format png'],
  ])
    expect(await command.run('export', 'p', '--format', ...flags.split(' '))).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
  const { child, done } = command.start('export', 'p', '--format', 'pmtiles', '--out', 'old.pmtiles');
  await expect
    .poll(() => readdirSync(folder).some((name) => name.endsWith('.part')), { interval: 10 })
    .toBe(true);
  child.kill('SIGINT');
  await done;
  expect(readdirSync(folder).filter((name) => /part|tiles|tif/.test(name))).toEqual(['old.pmtiles']);
  expect(readFileSync(`${folder}/old.pmtiles`, 'utf8')).toBe('old');
});

test("a clip picks whole tiles for Aperture's tile set", async () => {
  const tiletide = await open();
  const points = [-100, 100].map((x) => ({ x, y: 10 }));
  await tiletide.build({ name: 'p', x: 'x', y: 'y', levels: 1 }, [fileWith('p.csv', csvOf(points))]);
  const clip = fileWith('clip.wkt', 'POLYGON ((10 10, 20 10, 20 20, 10 10))');
  const folder = join(folderWith(), 'set');
  await tiletide.exportFiles('p', 'aperture', folder, { clip });
  expect(readdirSync(join(folder, 'tiles/1'))).toEqual(['1']);
});
