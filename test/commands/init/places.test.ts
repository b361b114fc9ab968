import { expect, test } from 'vitest';
import { range } from '../../../src/support/arrays.js';
import { writtenByPyArrow } from '../../support/parquet.js';
import {
  BERLIN,
  expectPlaces,
  fromFile,
  fromPath,
  fromTopic,
  lines,
  SANTIAGO,
  uncommented,
} from './drafting.js';

const WKB = '01010000008fc2f5285ccf2a40c3f5285c8f424a40';
const IN_3857 = [1492237.774, 6894699.801];
const CRS = { type: 'name', properties: { name: 'urn:ogc:def:crs:EPSG::3857' } };
const feature = (type, coordinates) => ({ type: 'Feature', properties: {}, geometry: { type, coordinates } });
const collection = (features, others) => ({ type: 'FeatureCollection', ...others, features });
const bikes = (count) => range(count).map((at) => ({ bike_id: `b${at}`, lat: 52.5, lon: 13.4 + at / 100 }));
const gbfs = (list) => ({ last_updated: 1709553600, ttl: 60, data: { bikes: list } });

test.each([1, 2, 4, 5, 300])('a list of %i bikes gives a record for each', async (count) => {
  const message = gbfs(bikes(count));
  for (const draft of [await fromFile('p.json', JSON.stringify(message)), await fromTopic(message)]) {
    expect(draft.layer).toMatchObject({ source: { each: 'data.bikes' }, x: 'lon', y: 'lat' });
    expect(draft.warnings).toEqual([]);
    expect(draft.trial).toMatchObject({ accepted: count, rejected: 0 });
    expectPlaces(
      await draft.result(),
      bikes(count).map(({ lon, lat }) => [lon, lat]),
    );
  }
});

test('the list of a document that is too large to be a record is found', async () => {
  const list = Array(20_000).fill({ lon: 13.405, lat: 52.52, note: 'n'.repeat(1000) });
  const draft = await fromFile('p.json', JSON.stringify(gbfs(list)));
  expect(draft.layer.source).toEqual({ each: 'data.bikes' });
  expect(draft.text).toContain('field: "$message.last_updated"');
  expect((await draft.result()).places).toEqual([[...BERLIN, 20_000]]);
});

test('the columns of a list of lists are found by their values, with a warning', async () => {
  const states = [
    ['a1', 'X1', 'DE', 0, 0, ...BERLIN, 1203.5, false, null, [1, 2]],
    ['a2', 'X2', 'CL', 0, 0, ...SANTIAGO, 900.25, false, null, null],
  ];
  const draft = await fromFile('p.json', JSON.stringify({ time: 1709553600, states }));
  expect(draft.layer).toMatchObject({ source: { each: 'states' }, x: '5', y: '6' });
  expect(draft.warnings).toEqual([expect.stringContaining('x is "5" and y is "6". No names suggest')]);
  expectPlaces(await draft.result(), [SANTIAGO, BERLIN]);
});

test.each([
  ['.', [{ lon: 13.405, lat: 52.52 }]],
  ['features', collection([feature('Point', BERLIN)])],
  ['features', collection([feature('Point', IN_3857)], { crs: CRS })],
  ['cities.stops', { cities: [{ name: 'B', stops: [{ lon: 13.405, lat: 52.52 }] }] }],
  ['cars', { centre: { lon: 1.5, lat: 2.5 }, cars: Array(2).fill({ lon: 13.405, lat: 52.52 }) }],
])('the list %j of a message is found', async (each, message) => {
  const draft = await fromTopic(message);
  expect(draft.layer.source.each).toBe(each);
  expectPlaces(await draft.result(), [BERLIN]);
});

test('records with a place of their own keep it, and their list is mentioned', async () => {
  const trip = { lon: 13.405, lat: 52.52, route: bikes(6) };
  const draft = await fromFile('p.ndjson', lines(trip, trip));
  expect(draft.warnings).toEqual([expect.stringContaining('The list "route" holds places too')]);
  expectPlaces(await draft.result(), [BERLIN]);
});

test.each([
  ['p.csv', 'id,geom,price,rating\n1,POINT (13.405 52.52),3,4\n', { point: 'geom' }],
  ['p.csv', `id,geom,price,rating\n1,SRID=3857;POINT (${IN_3857.join(' ')}),3,4\n`, { point: 'geom' }],
  ['p.csv', `geom,price,rating\n${WKB},3.5,4.5\n`, { point: 'geom' }],
  ['p.csv', `x,y,wkt\n${IN_3857},POINT (13.405 52.52)\n`, { point: 'wkt' }],
  ['p.csv', 'street,geohash\nstreet,u33dc0cppjs7\n', { point: 'geohash' }],
  ['p.csv', 'GeoLocation\n"(52.52, 13.405)"\n', { point: { order: 'lat-lon' } }, 'near cities'],
  ['p.json', lines({ latlng: [52.52, 13.405] }), { point: { field: 'latlng', order: 'lat-lon' } }],
  ['p.json', lines({ location: '52.52,13.405' }), { point: { order: 'lat-lon' } }, 'near cities'],
  ['p.json', lines({ pos: BERLIN }), { point: { order: 'lon-lat' } }, 'near cities'],
  ['p.json', lines({ coordinates: [52.52, 13.405] }), { point: { order: 'lat-lon' } }, 'near cities'],
  ['p.json', lines({ at: { wkb: Buffer.from(WKB, 'hex').toString('base64'), srid: 4326 } }), { point: 'at' }],
  [
    'p.json',
    lines({ at: { x: IN_3857[0], y: IN_3857[1], spatialReference: { wkid: 102100 } } }),
    { point: 'at' },
  ],
  ['p.json', lines({ at: { lat: 52.52, lon: 13.405 } }), { x: 'at.lon', y: 'at.lat' }],
  ['p.geojson', lines(collection([feature('Point', BERLIN)])), { x: 'geometry.coordinates.0' }],
  ['p.geojson', lines(collection([feature('MultiPoint', [BERLIN])])), { point: 'geometry' }],
  ['p.geojson', lines(collection([feature('Point', IN_3857)], { crs: CRS })), { point: 'geometry' }],
  ['p.gpx', '<gpx version="1.1"><wpt lat="52.52" lon="13.405"/></gpx>', { x: 'lon' }],
  ['p.json', lines({ latitudeE7: 525200000, longitudeE7: 134050000 }), { x: 'lon' }],
  ['p.csv', 'lat_e6,lon_e6,lon\n52520000,13405000,no\n', { x: 'lon_degrees' }],
  ['p.csv', 'lat,lon\n5252000,1340500\n', {}, 'times 1e5'],
  ['p.csv', 'lat,lon\n5231.2,1324.3\n', {}, 'degrees and minutes'],
  ['p.csv', `lat,lon\n52°31.2'N,13°24.3'E\n`, { fields: { lon: { type: 'degrees' } } }],
  [
    'p.json',
    lines({ latitude: { scale: 2, value: 'FIQ=' }, longitude: { scale: 3, value: 'NF0=' } }),
    { x: 'longitude' },
  ],
  ['p.csv', 'a,b\n52.52,13.405\n', { x: 'b' }, 'a guess'],
])('Berlin is found in %s of %j', async (name, contents, keys, warning) => {
  const draft = await fromFile(name, contents);
  expect(draft.layer).toMatchObject(keys);
  expect(draft.layer.source).toBeUndefined();
  expect(draft.warnings).toEqual(warning ? [expect.stringContaining(warning)] : []);
  expect(draft.trial.nearestCity).toMatchObject({ name: 'Berlin', country: 'DE' });
  expectPlaces(await draft.result(), [BERLIN]);
});

test.each([
  [
    'lon,lat\n13.4,52.5\n356.5,40.4\n',
    [
      [-3.5, 40.4],
      [13.4, 52.5],
    ],
  ],
  ['lat,lat_dir,lon,lon_dir\n33.45,S,70.66,W\n', [SANTIAGO]],
  ['lat,ns,lon,ew\n3327.0,S,07039.6,W\n', [SANTIAGO]],
  ['lat,ns,lon,ew\n3327.0,S,07039.6,W\n5231.2,N,01324.3,E\n', [SANTIAGO, BERLIN]],
  ['"lat `a""","lat: #","lon `a""","lon: #"\n33.45,South,70.66,West\n', [SANTIAGO]],
  ['place\n"35.6,139.7"\n', [[139.7, 35.6]]],
])('the points of %j are put in their places', async (csv, places) => {
  const draft = await fromFile('p.csv', csv);
  expect(draft.warnings).toEqual([]);
  expectPlaces(await draft.result(), places);
});

test('the order of a pair is asked for where nothing shows it', async () => {
  const draft = await fromFile('p.json', lines({ location: '-30.5,-20.5' }));
  expect(draft.layer.point).toBe('location');
  expect(draft.warnings).toEqual([expect.stringContaining('Set point.order to lat-lon or lon-lat')]);
  expect(draft.trial).toMatchObject({ accepted: 0, rejected: 1, firstReject: { reason: 'ambiguous' } });
  expectPlaces(await draft.result(uncommented(draft.text, 'lat-lon')), [[-20.5, -30.5]]);
});

test('numbers that are no coordinates are not drafted in silence', async () => {
  const { warnings } = await fromFile('p.csv', 'price,rating\n3,4\n');
  expect(warnings).toEqual([expect.stringContaining('x is "price" and y is "rating". No names suggest')]);
});

test('a decimal of Kafka Connect is read by its schema, which holds no fields', async () => {
  const decimal = {
    type: 'bytes',
    name: 'org.apache.kafka.connect.data.Decimal',
    parameters: { scale: '8' },
  };
  const fields = [
    { ...decimal, version: 1, field: 'longitude' },
    { type: 'double', version: 2, field: 'latitude' },
  ];
  const draft = await fromTopic({
    schema: { type: 'struct', fields },
    payload: { longitude: 'T+ZoIA==', latitude: 52.52 },
  });
  expect(draft.text).not.toContain('schema');
  expectPlaces(await draft.result(), [BERLIN]);
});

const a = { shop: 1, lon: 13.405, lat: 52.52 };
const b = { shop: 2, lon: -70.66, lat: -33.45 };

test.each([
  [
    [
      { before: b, after: a, op: 'u' },
      { before: b, after: null, op: 'd' },
    ],
    'after.lon',
  ],
  [
    [
      { ...a, __deleted: 'false' },
      { ...b, __deleted: 'true' },
    ],
    'lon',
  ],
])("Debezium's changes without a key give the row after each, with a warning", async (events, x) => {
  const draft = await fromTopic(...events);
  expect(draft.layer.x).toBe(x);
  expect(draft.warnings).toEqual([expect.stringContaining('a delete takes none away')]);
  expect(draft.trial).toMatchObject({ accepted: 1, filtered: 1, rejected: 0 });
  expectPlaces(await draft.result(), [BERLIN]);
});

test('the geometry and time of Parquet are found', async ({ skip }) => {
  const script = `write('p', {'geom': [bytes.fromhex(given)], 'at': [dt.datetime(2024, 3, 4, 12)]})`;
  const draft = await fromPath(writtenByPyArrow(script, skip, WKB)('p'));
  expect(draft.text).toContain('time: { field: at,');
  expectPlaces(await draft.result(), [BERLIN]);
});

test.each([
  ['Point', BERLIN],
  ['MultiPoint', [BERLIN]],
])("a feature's %s wins over coordinates among its properties", async (type, coordinates) => {
  const owned = { ...feature(type, coordinates), properties: { owner_lat: 48.1, owner_lon: 11.5 } };
  const draft = await fromFile('p.geojson', lines(collection([owned])));
  expectPlaces(await draft.result(), [BERLIN]);
});

test('hemispheres decide where only some numbers have a sign', async () => {
  const draft = await fromFile('p.csv', 'lat,ns,lon,ew\n-33.45,S,-70.66,W\n33.45,S,70.66,W\n');
  expectPlaces(await draft.result(), [SANTIAGO]);
});

test('one bad value does not hide a short list', async () => {
  const draft = await fromFile('p.json', JSON.stringify(gbfs([...bikes(4), { lat: 'n/a', lon: 13.4 }])));
  expect(draft.layer).toMatchObject({ source: { each: 'data.bikes' }, x: 'lon', y: 'lat' });
  expect(draft.trial).toMatchObject({ accepted: 4, rejected: 1 });
});

test.each([
  ['p.json', lines({ vehicles: { ...bikes(20) } }), 'holds 20 such places under different keys'],
  ['p.csv', 'geom\nPOINT (37.77 -122.42)\n', 'may be swapped'],
])('a draft for %s of %j comes with a warning', async (name, contents, warning) => {
  expect((await fromFile(name, contents)).warnings).toEqual([expect.stringContaining(warning)]);
});

test('a geo URI may state its uncertainty', async () => {
  const draft = await fromFile('p.json', lines({ place: 'geo:52.52,13.405;u=35' }));
  expectPlaces(await draft.result(), [BERLIN]);
});

test('the fault of a document that is no JSON is named', async () => {
  await expect(fromFile('p.json', '{"lon": NaN, "lat": 1}')).rejects.toThrow('the first is not valid JSON');
});

test('many columns of numbers are not taken for many places', async () => {
  const draft = await fromFile('p.csv', 'lon,lat,a,b,c\n13.4,52.5,1,2,3\n13.5,52.6,4,5,6\n');
  expect(draft.warnings).toEqual([]);
});
