import { expect, test } from 'vitest';
import { open } from '../../support/helpers.js';
import { built, streamed } from '../../support/places.js';

const computed = (lon, lat) => ({ x: 'lon', y: 'lat', fields: { lon: { expr: lon }, lat: { expr: lat } } });
const NMEA = (name) => `floor(${name} / 100) + ${name} % 100 / 60`;

test.each([
  [
    'E7 integers',
    computed('longitudeE7 / 1e7', 'latitudeE7 / 1e7'),
    'latitudeE7,longitudeE7\n525200000,134050000',
    [[13.405, 52.52, 1]],
  ],
  [
    'longitudes to 360',
    computed('if(lon > 180, lon - 360, lon)', 'lat'),
    'lon,lat\n13.4,50\n356.5,50',
    [
      [-3.5, 50, 1],
      [13.4, 50, 1],
    ],
  ],
  [
    'hemispheres',
    computed('if(lon_dir == "W", -lon, lon)', 'if(lat_dir == "S", -lat, lat)'),
    'lat,lat_dir,lon,lon_dir\n33.45,S,70.66,W',
    [[-70.66, -33.45, 1]],
  ],
  [
    'degrees with minutes',
    computed(NMEA('lon'), NMEA('lat')),
    'lat,lon\n5231.2,01324.3',
    [[13.405, 52.52, 1]],
  ],
  [
    'a second choice',
    computed('coalesce(gps_lon, cell_lon)', 'number(concat(whole, ".", part))'),
    'gps_lon,cell_lon,whole,part\n1,2,50,25\n,2,50,05',
    [
      [1, 50.25, 1],
      [2, 50.05, 1],
    ],
  ],
  ['names of any characters', computed('`a``b c`', '`lat (°)`'), 'a`b c,lat (°)\n1,2', [[1, 2, 1]]],
  [
    'text of degrees',
    { x: 'lon', y: 'lat', fields: { lon: 'degrees', lat: 'degrees' } },
    `lat;lon\n52°31'12"N;13° 24.3' E\nS 33 27;-70:39:36`,
    [
      [-70.66, -33.45, 1],
      [13.405, 52.52, 1],
    ],
  ],
])('%s are computed', async (_, keys, csv, places) => {
  expect((await built(keys, 'p.csv', csv)).places).toEqual(places);
});

test.each([
  [
    { type: 'date', expr: 'concat(acq_date, " ", pad(acq_time, 4))', format: 'yyyy-MM-dd HHmm' },
    '2024-03-04,1342',
    '13:42',
  ],
  [
    { type: 'date', expr: 'concat(acq_date, " ", pad(acq_time, 4))', format: 'yyyy-MM-dd HHmm' },
    '2024-03-04,42',
    '00:42',
  ],
  [{ expr: 'concat(acq_date, "T", acq_time)' }, '2024-03-04,13:42:10', '13:42'],
  [{ expr: 'acq_date * 1000 + acq_time' }, '1709553600,60000', '12:01'],
  [{ type: 'date', from: 'acq_date', format: 'epoch-nanos' }, '1709553660000000123,', '12:01'],
  [{ type: 'date', from: 'acq_date', format: 'excel' }, '45355.5,', '12:00'],
])('%j reads %j as its time', async (seen, cells, time) => {
  const keys = { x: 'x', y: 'y', fields: { seen }, time: { field: 'seen', slice: '1m' } };
  const { status } = await built(keys, 'p.csv', `x,y,acq_date,acq_time\n1,2,${cells}\n`);
  expect(status.time.from).toBe(`2024-03-04T${time}:00Z`);
});

test('a nested key may hold dots, and any step of a name may be in backticks', async () => {
  const keys = { x: 'tags.geo.lon', y: 'tags.geo.lat', where: 'tags.`is ok` and `tags`.`a.b`.c == 1' };
  const record = { tags: { 'geo.lon': 1, 'geo.lat': 2, 'is ok': true, 'a.b': { c: 1 } } };
  expect((await streamed(keys, [record, record])).places).toEqual([[1, 2, 2]]);
});

test('a bad input rejects only the records that need it, whatever their neighbours need', async () => {
  const keys = { x: 'x', y: 'y', fields: { fast: { expr: 'speed > 10' } }, where: 'kind == "bus" or fast' };
  const records = [
    { kind: 'car', speed: 20 },
    { kind: 'bus', speed: 'n/a' },
    { kind: 'car', speed: 'n/a' },
  ];
  const { status, rejects } = await streamed(
    keys,
    records.map((record) => ({ x: 1, y: 2, ...record })),
  );
  expect(status.accepted).toBe(2);
  expect(rejects).toMatchObject([{ offset: 2, detail: 'speed is "n/a", not a finite number' }]);
});

test.each([
  [
    { a: { expr: 'b + 1' }, b: { expr: 'a * 2' } },
    'fields.a.expr is "b + 1"; expected an expression, but a needs b needs a',
  ],
  [{ a: { expr: 'b +' } }, 'a value or a name is missing before the end'],
  [{ a: { expr: 'if(b, 1, "x")' } }, 'text stands where a number is needed'],
  [{ a: { expr: 'pad(b, c)' } }, 'pad takes a width that is a whole number up to 100'],
  [{ a: { expr: 'b', from: 'c' } }, 'fields.a.from is "c"; expected none, since there is an expr'],
  [{ a: { expr: 'concat(b, c)' } }, 'expected a type that gives a number'],
])('%j is refused', async (fields, message) => {
  await expect((await open()).add({ name: 'p', levels: 0, x: 'a', y: 'y', fields })).rejects.toThrow(message);
});
