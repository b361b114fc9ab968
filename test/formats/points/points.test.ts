import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith, open } from '../../support/helpers.js';
import { built, streamed } from '../../support/places.js';
import { gdalIn } from '../../support/programs.js';

const BERLIN = [13.405, 52.52];
const WKB = '01010000008fc2f5285ccf2a40c3f5285c8f424a40';
const BASE64 = Buffer.from(WKB, 'hex').toString('base64');
const POINT = { type: 'Point', coordinates: BERLIN };
/** Berlin in Web Mercator, by the formulas of the sphere. */
const METRES = [
  (6378137 * BERLIN[0] * Math.PI) / 180,
  6378137 * Math.log(Math.tan(Math.PI / 4 + (BERLIN[1] * Math.PI) / 360)),
];
const crs = (name) => ({ type: 'name', properties: { name } });
const IN_MERCATOR = { type: 'Point', coordinates: METRES };

const FORMS = [
  'POINT (13.405 52.52)',
  ' point z(13.405 52.52 34) ',
  'POINTM(1.3405e1 +52.52 0)',
  'SRID=4326;POINT(13.405 52.52)',
  `SRID=3857;POINT(${METRES.join(' ')})`,
  WKB,
  `\\x${WKB}`,
  BASE64,
  POINT,
  JSON.stringify(POINT),
  { type: 'Feature', properties: null, geometry: POINT },
  { ...IN_MERCATOR, crs: crs('urn:ogc:def:crs:EPSG::3857') },
  { lat: 52.52, lon: 13.405 },
  { lat: '52.52', lng: '13.405' },
  { Latitude: 52.52, Longitude: 13.405, accuracy: 3 },
  { x: METRES[0], y: METRES[1], spatialReference: { wkid: 102100 } },
  { wkb: BASE64, srid: null },
  { x: 13.405, y: 52.52, wkb: BASE64, srid: 4326 },
  [52.52, 13.405],
  ['52.52', '13.405', 34],
  '52.52,13.405',
  '(52.52, 13.405)',
  'geo:52.52,13.405',
  'u33dc0cppjs7',
];

test('every form of a point lands in one place, whether its record is parsed or scanned', async () => {
  const messages = [...FORMS, ...FORMS].map((at) => ({ at }));
  const { places, rejects } = await streamed({ point: { field: 'at', order: 'lat-lon' } }, messages);
  expect(rejects).toEqual([]);
  expect(new Set(places.map(([lon, lat]) => `${lon} ${lat}`))).toEqual(new Set([BERLIN.join(' ')]));
  expect(places.reduce((total, [, , count]) => total + count, 0)).toBe(messages.length);
});

test("a column of WKT is read from CSV, and a geohash is its cell's centre", async () => {
  const csv = 'id,geom,price\n1,POINT (13.405 52.52),3\n2,ezs42,4\n3,"MULTIPOINT ((1 2), (3 4))",5\n';
  const { places, status } = await built(
    { point: 'geom', value: { aggregate: 'sum', field: 'price' } },
    'p.csv',
    csv,
  );
  expect(places).toEqual([
    [-5.60303, 42.60498, 4],
    [1, 2, 5],
    [3, 4, 5],
    [...BERLIN, 3],
  ]);
  expect(status.accepted).toBe(3);
});

test.for([
  ['-t_srs', 'EPSG:4326'],
  ['-t_srs', 'EPSG:32633', '-dim', 'XYZM'],
  ['-t_srs', 'EPSG:25833', '-dim', 'XYZ'],
])("GDAL's EWKB with %j is read by its SRID", async (options, { skip }) => {
  const geometries = [
    POINT,
    {
      type: 'MultiPoint',
      coordinates: [
        [14, 50],
        [15, 51],
      ],
    },
  ];
  const features = geometries.map((geometry) => ({ type: 'Feature', properties: {}, geometry }));
  const folder = folderWith({ 'in.geojson': JSON.stringify({ type: 'FeatureCollection', features }) });
  gdalIn(folder, skip)('ogr2ogr', '-f', 'PGDump', ...options, 'out.sql', 'in.geojson');
  const values = readFileSync(join(folder, 'out.sql'), 'utf8').match(/\b0[01][0-9A-F]{40,}/g);
  const { places } = await built({ point: 'geom' }, 'p.csv', ['geom', ...values].join('\n'));
  expect(places).toEqual([
    [...BERLIN, 1],
    [14, 50, 1],
    [15, 51, 1],
  ]);
});

test("a record's or a message's crs is obeyed, and a value's own wins over the layer's", async () => {
  const feature = { type: 'Feature', geometry: IN_MERCATOR };
  const { places } = await streamed({ source: { each: 'features' }, point: 'geometry', crs: 'EPSG:27700' }, [
    { features: [feature, feature], crs: crs('EPSG:3857') },
    { ...feature, crs: crs('http://www.opengis.net/def/crs/EPSG/0/3857') },
    { features: [{ geometry: 'SRID=4326;POINT(13.405 52.52)' }] },
  ]);
  expect(places).toEqual([[...BERLIN, 4]]);
});

test("a pair's order comes from its name, and is asked for where nothing shows it", async () => {
  expect((await built({ point: 'latlng' }, 'p.json', '{"latlng":[52.52,13.405]}')).places).toEqual([
    [...BERLIN, 1],
  ]);
  await expect(built({ point: 'location' }, 'p.json', '{"location":"52.52,13.405"}')).rejects.toThrow(
    'location is a pair of numbers in no known order; set point.order to lat-lon or lon-lat',
  );
});

test('what is no point is rejected for what it is', async () => {
  const cases = [
    ['LINESTRING (0 0, 1 1)', 'wrong-type', 'at is a LINESTRING, not a point'],
    [{ type: 'Polygon', coordinates: [] }, 'wrong-type', 'at is a Polygon, not a point'],
    ['POINT (1)', 'wrong-type', 'at is damaged WKT, not a point'],
    [WKB.slice(0, -2), 'wrong-type', 'at is damaged WKB, not a point'],
    ['12345', 'wrong-type', 'at is "12345", not a point'],
    ['test', 'wrong-type', 'at is "test", not a point'],
    ['52,52,13', 'wrong-type', 'at is "52,52,13", not a point'],
    ['POINT EMPTY', 'missing-field', 'at is missing'],
    [{ lat: null, lon: 1 }, 'missing-field', 'at is missing'],
    [{ lat: 'north', lon: 1 }, 'not-a-number', 'a coordinate of at is not a finite number'],
    [
      'SRID=1;POINT(1 2)',
      'wrong-type',
      expect.stringContaining('the point is in "EPSG:1", but this code is not'),
    ],
    ['MULTIPOINT (1 2, 200 3)', 'out-of-bounds', expect.stringContaining('(200, 3) lies outside')],
  ];
  const { rejects, status } = await streamed(
    { point: { field: 'at', order: 'lon-lat' } },
    cases.map(([at]) => ({ at })),
  );
  expect(rejects.map(({ reason, detail }) => [reason, detail])).toEqual(cases.map(([, ...reject]) => reject));
  expect(status.accepted).toBe(0);
});

test('points go into zones, and fit the bounds of a linear layer', async () => {
  const tiletide = await open();
  const folder = folderWith({ 'p.csv': 'geom\n"MULTIPOINT (10 20, 30 50)"\nPOINT (10 20)\n' });
  const build = (keys) => tiletide.build({ name: 'p', point: 'geom', ...keys }, [join(folder, 'p.csv')]);
  expect(Object.values((await build({ zones: { h3: 4 } })).levels)).toMatchObject([{ bins: 2 }]);
  const { definition } = await build({ levels: 0, projection: { type: 'linear', bounds: 'auto' } });
  expect(definition.projection.bounds).toEqual([10, 20, 30, 50]);
});

test.each([
  [{ point: 'at', x: 'x' }, 'point is "at"; expected either this, or x and y'],
  [{ point: 'at', index: 'strip' }, 'the strip index does not take a point in one field'],
  [{ point: { field: 'at', order: 'xy' } }, 'point.order is "xy"; expected lon-lat, lat-lon'],
])('%j is refused', async (keys, message) => {
  await expect((await open()).add({ name: 'p', levels: 0, ...keys })).rejects.toThrow(message);
});
