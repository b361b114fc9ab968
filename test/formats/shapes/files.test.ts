import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { UsageError } from '../../../src/apps/library/index.js';
import { box, collectionOf, pointsByZone } from '../../core/zones/zones.js';
import { fileWith, folderWith } from '../../support/helpers.js';
import { gdalIn } from '../../support/programs.js';

const ZONES = {
  Łódź: [[box(19, 51, 20, 52), box(19.4, 51.4, 19.6, 51.6)], [box(21, 51, 22, 52)]],
  '007': [[box(19.45, 51.45, 19.55, 51.55)]],
};
const PLACES = [
  [19.2, 51.2],
  [19.42, 51.42],
  [19.5, 51.5],
  [21.5, 51.5],
];
const EXPECTED = { Łódź: [0, 3], '007': [2] };
const SOURCE = JSON.stringify(collectionOf(ZONES));

function written(skip, file, ...options) {
  const folder = folderWith({ 'in.geojson': SOURCE });
  gdalIn(folder, skip)('ogr2ogr', ...options, file, 'in.geojson');
  return join(folder, file);
}

const UTF8 = ['-lco', 'ENCODING=UTF-8'];
test.for([
  ['z.shp', ...UTF8],
  ['z.shp', '-lco', 'ENCODING=CP1250', '-dim', 'XYZM'],
  ['z.shp', '-lco', 'ENCODING=ISO-8859-2', '-t_srs', 'EPSG:2180'],
  ['z.shp.zip', ...UTF8, '-t_srs', 'EPSG:32634'],
  ['z.shp', ...UTF8, '-t_srs', 'EPSG:3857'],
  ['folder', '-f', 'ESRI Shapefile', ...UTF8],
  ['z.geojson', '-t_srs', 'EPSG:3035'],
  ['z.geojsonl'],
  ['z.csv', '-lco', 'GEOMETRY=AS_WKT'],
  ['z.csv', '-lco', 'GEOMETRY=AS_WKT', '-lco', 'SEPARATOR=SEMICOLON', '-lco', 'WRITE_BOM=YES', '-dim', 'XYZ'],
])("GDAL's %j gives the same zones", async ([file, ...options], { skip }) => {
  expect(await pointsByZone({ file: written(skip, file, ...options), id: 'NAME' }, PLACES)).toEqual(EXPECTED);
});

test.for([
  ...[
    [3413, -40, 70],
    [3995, 20, 80],
    [3031, 20, -80],
    [31370, 4.4, 50.8],
    [23030, -3.7, 40.4],
    [31467, 9, 50],
  ],
  ...[
    [4230, 2, 42],
    [29903, -7, 53],
    [27572, 2.3, 48.8],
    [27700, -1, 52],
    [28992, 5, 52],
    [2056, 8, 47],
    [2263, -74, 40.7],
  ],
])(
  'the .prj file of EPSG:%i puts a zone within 30 m of where GDAL has it',
  async ([code, x, y], { skip }) => {
    const across = 30 / 111_000 / Math.cos((y * Math.PI) / 180);
    const down = 30 / 111_000;
    const folder = folderWith({
      'in.geojson': JSON.stringify(collectionOf({ a: [[box(x - across, y - down, x + across, y + down)]] })),
    });
    gdalIn(folder, skip)('ogr2ogr', '-t_srs', `EPSG:${code}`, 'z.shp', 'in.geojson');
    expect(await pointsByZone({ file: join(folder, 'z.shp') }, [[x, y]])).toEqual({ 0: [0] });
  },
);

test('a datum whose shift is not known is refused', async ({ skip }) => {
  const file = written(skip, 'z.shp', ...UTF8, '-t_srs', 'EPSG:4267');
  await expect(pointsByZone({ file }, PLACES)).rejects.toThrow(
    'the shift of its datum North_American_1927 is not known; name its crs',
  );
});

test.each(['110m', '50m'])(
  'the countries of the world at %s hold places at the antimeridian and the pole',
  async (scale) => {
    const file = new URL(`../../../node_modules/world-atlas/countries-${scale}.json`, import.meta.url)
      .pathname;
    const places = [
      [0, -80],
      [179, -87],
      [-179, -87],
      [179, 67],
      [-179, 67],
      [178, -17.8],
      [0, -60],
    ];
    expect(await pointsByZone({ file, layer: 'countries', id: 'name' }, places)).toEqual({
      Antarctica: [0, 1, 2],
      Russia: [3, 4],
      Fiji: [5],
    });
  },
);

test('a shapefile whose rings all run the other way keeps its holes', async ({ skip }) => {
  const file = written(skip, 'z.shp', ...UTF8);
  const bytes = readFileSync(file);
  // The first record has three rings of five positions, after the header, its box and its counts.
  for (let at = 100 + 8 + 44 + 12, ring = 0; ring < 3; ring++, at += 80) {
    const positions = [0, 1, 2, 3, 4].map((corner) =>
      Buffer.from(bytes.subarray(at + 16 * corner, at + 16 * corner + 16)),
    );
    Buffer.concat(positions.reverse()).copy(bytes, at);
  }
  writeFileSync(file, bytes);
  expect(await pointsByZone({ file, id: 'name' }, PLACES)).toEqual(EXPECTED);
});

test('an edge that is straight in its own projection stays where it is there', async () => {
  // Due east along the northing of (15, 60) in UTM 33, which curves south of that parallel.
  const wkt = 'SRID=32633;POLYGON ((200000 6651411.19, 800000 6651411.19, 800000 6700000, 200000 6700000))';
  expect(
    await pointsByZone({ file: fileWith('z.wkt', wkt) }, [
      [15, 60.0001],
      [15, 59.9999],
    ]),
  ).toEqual({ 0: [0] });
});

const A = 'POLYGON ((0 0, 1 0, 1 1, 0 1, 0 0))';
const B = 'multipolygon(((2 0,3 0,3 1,2 1)),((8 8,9 8,9 9)))';
test.each([
  [`${A}\r\n\r\n${B}\r\n`, undefined, { 0: [0], 1: [1] }],
  [`${A.replaceAll(', ', ',\n  ')}\nPOLYGON EMPTY\n${B}`, undefined, { 0: [0], 2: [1] }],
  [`a\t${A}\nb\t${B}`, 0, { a: [0], b: [1] }],
  [`Report,\nname,WKT\na,"${A}"\nb,"${B}"`, 'name', { a: [0], b: [1] }],
  [`${A};a\n${B};b`, 1, { a: [0], b: [1] }],
  [`GEOMETRYCOLLECTION (${A}, ${B})`, undefined, { 0: [0, 1] }],
])('WKT as %j', async (text, id, expected) => {
  expect(
    await pointsByZone({ file: fileWith('z.txt', text), id }, [
      [0.5, 0.5],
      [2.5, 0.5],
    ]),
  ).toEqual(expected);
});

const polygon = (ring, rest = {}) => JSON.stringify({ type: 'Polygon', coordinates: [ring], ...rest });
test.each([
  ['', {}, 'it is empty'],
  ['{"type": "FeatureCollection", "features": [', {}, 'it is not JSON'],
  ['{"type": "FeatureCollection", "features": []}', {}, 'it holds no shape'],
  ['{"type": "Point", "coordinates": [0, 0]}', {}, 'has a line or a point'],
  ['{"type": "Topology", "arcs": [], "objects": {"a": {}, "b": {}}}', {}, 'it holds "a", "b"; name one'],
  [
    '{"type": "Topology", "arcs": [], "objects": {"a": {"type": "Polygon", "arcs": [[3]]}}}',
    {},
    'its arcs are damaged',
  ],
  [
    polygon([
      [0, 0],
      [1, '1'],
      [0, 1],
    ]),
    {},
    'a position is [1,"1"]',
  ],
  [
    polygon([
      [0, 0],
      [1, 1],
    ]),
    {},
    'fewer than three corners',
  ],
  [polygon(box(500000, 0, 600000, 1)), {}, 'name its crs'],
  [polygon(box(40, -120, 41, -119)), {}, 'swapped'],
  [
    polygon(box(0, 0, 1, 1), { crs: { properties: { name: 'urn:ogc:def:crs:EPSG::99999' } } }),
    {},
    'its projection "EPSG:99999" is unknown',
  ],
  [SOURCE, { id: 'GEOID' }, 'no one is named "GEOID"; it has "name"'],
  [A.slice(0, -3), {}, 'it is cut short'],
  [`${A} ${B}`, {}, 'more follows'],
  ['x,y\n1,2', {}, 'expected a shapefile, GeoJSON, TopoJSON, or WKT'],
  [zipSync({ 'a.txt': Buffer.from('a') }), {}, 'it holds no .shp file'],
  [zipSync({ 'a.shp': Buffer.alloc(500) }).subarray(0, 60), {}, 'damaged or cut short'],
])('a wrong file %# is refused by name', async (contents, keys, message) => {
  const file = fileWith('zones.dat', contents);
  const error = await pointsByZone({ file, ...keys }, PLACES).catch((error) => error);
  expect([error instanceof UsageError, error.message.startsWith(`${file}: `), error.message]).toEqual([
    true,
    true,
    expect.stringContaining(message),
  ]);
});

test.for([
  ['shp', (bytes) => bytes.subarray(0, -20), 'its .shp file is cut short'],
  ['shp', (bytes) => bytes.fill(0x7f, 144, 152), 'record 0 of its .shp file is damaged'],
  ['dbf', (bytes) => bytes.subarray(0, -20), 'its .dbf file is cut short'],
  ['dbf', (bytes) => bytes.fill(1, 4, 5), 'has 2 records, and its .dbf file 1'],
  ['cpg', () => 'Klingon', 'unknown encoding "Klingon"'],
  [
    'prj',
    (bytes) => String(bytes).replace('Transverse_Mercator', 'Potato'),
    'its projection "WGS_1984_UTM_Zone_34N" is unknown',
  ],
  ['prj', undefined, 'is no longitude and latitude; name its crs'],
])('a shapefile with a wrong .%s is refused (%#)', async ([part, change, message], { skip }) => {
  const file = written(skip, 'z.shp', ...UTF8, '-t_srs', 'EPSG:32634');
  const path = file.replace(/shp$/, part);
  if (change) writeFileSync(path, change(readFileSync(path)));
  else rmSync(path);
  await expect(pointsByZone({ file, id: 'name' }, PLACES)).rejects.toThrow(message);
  if (part === 'prj')
    expect(await pointsByZone({ file, id: 'name', crs: 'epsg:32634' }, PLACES)).toEqual(EXPECTED);
});
