import { readFileSync } from 'node:fs';
import { booleanPointInPolygon } from '@turf/boolean-point-in-polygon';
import { latLngToCell } from 'h3-js';
import { feature } from 'topojson-client';
import { expect, test } from 'vitest';
import { csvOf, fileWith, open, recordingLogger, seededRandom, textOf } from '../../support/helpers.js';
import { POSTAL_CODES, postalCodes } from '../../support/reference.js';
import { describeStreamedHoneycomb } from './honeycomb.js';
import { box, COUNTIES, fileOf, honeycomb, pointsByZone, valuesOf } from './zones.js';

const named = (zones) => ({ file: fileOf(zones), id: 'name' });
const POSTAL = { name: 'p', x: 'longitude', y: 'latitude' };

function tally(names) {
  const counts = {};
  for (const name of names) counts[name] = (counts[name] ?? 0) + 1;
  return counts;
}

test('the honeycomb gives its published table', async ({ skip }) => {
  const { command, expected } = honeycomb(skip);
  expect(await command.ok('build', 'hex.json', 'points.csv', '--threads', '2')).toBe(
    'hex: 30,357 accepted, 0 rejected, 18 zones with a value\n',
  );
  expect(await command.ok('export', 'hex', '--format', 'csv')).toBe(expected);
});

describeStreamedHoneycomb(() => ({}));

test('postal codes fall in the counties that Turf finds', async () => {
  const topology = JSON.parse(readFileSync(COUNTIES, 'utf8'));
  const counties = feature(topology, topology.objects.counties).features.map((county) => {
    const numbers = county.geometry.coordinates.flat(3);
    const [xs, ys] = [0, 1].map((axis) => numbers.filter((_, at) => at % 2 === axis));
    return { ...county, bbox: [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)] };
  });
  const nearLatitude = Array.from({ length: 181 }, (_, band) =>
    counties.filter(({ bbox }) => bbox[1] <= band - 89 && bbox[3] >= band - 90),
  );
  const found = postalCodes().map(({ x, y }) =>
    nearLatitude[Math.floor(y + 90)].filter((county) => booleanPointInPolygon([x, y], county)),
  );
  const tiletide = await open();
  const status = await tiletide.build({ ...POSTAL, zones: { file: COUNTIES, layer: 'counties', id: 'id' } }, [
    POSTAL_CODES,
  ]);
  const expected = tally(found.flat().map(({ id }) => id));
  expect(Object.keys(expected).length).toBeGreaterThan(3000);
  expect(await valuesOf(tiletide, 'p')).toEqual(expected);
  expect(status.unzoned).toBe(found.filter(({ length }) => length === 0).length);
});

test.each([0, 5, 15])('postal codes fall in their H3 cells of resolution %i', async (h3) => {
  const tiletide = await open();
  const points = [
    ...postalCodes().filter((_, index) => index % 10 === 0),
    { x: 0, y: 90 },
    { x: 180, y: -90 },
  ];
  await tiletide.build({ name: 'p', x: 'x', y: 'y', zones: { h3 } }, [fileWith('p.csv', csvOf(points))]);
  const all = tally(points.map(({ x, y }) => latLngToCell(y, x, h3)));
  expect(await valuesOf(tiletide, 'p')).toEqual(all);
  const inBox = Object.keys(await valuesOf(tiletide, 'p', { bbox: [-75, 40, -73, 42] }));
  const wanted = points.filter(({ x, y }) => x >= -75 && x <= -73 && y >= 40 && y <= 42);
  expect(inBox).toEqual(expect.arrayContaining(wanted.map(({ x, y }) => latLngToCell(y, x, h3))));
  expect(inBox.length).toBeLessThan(Object.keys(all).length / 2);
});

test('a point on a shared edge or corner belongs to the zone east of it, or else north', async () => {
  const zones = {
    sw: [[box(0, 0, 1, 1)]],
    se: [[box(1, 0, 2, 1).reverse()]],
    nw: [[box(0, 1, 1, 2)]],
    ne: [[box(1, 1, 2, 2)]],
  };
  expect(
    await pointsByZone(named(zones), [
      [1, 0.5],
      [0.5, 1],
      [1, 1],
      [0, 0],
      [2, 1],
    ]),
  ).toEqual({ sw: [3], se: [0], nw: [1], ne: [2] });
});

test('points within rounding of slanted edges are each in exactly one triangle of a fan', async () => {
  const random = seededRandom(5);
  const centre = [0.1, 0.7];
  const rim = Array.from({ length: 40 }, (_, step) => [
    9 * Math.cos(step * 0.157 + 0.01),
    9 * Math.sin(step * 0.157 + 0.01),
  ]);
  const zones = Object.fromEntries(
    rim.map((corner, step) => [`t${step}`, [[[centre, corner, rim[(step + 1) % 40]]]]]),
  );
  const points = rim.flatMap(([x, y]) =>
    Array.from({ length: 200 }, (_, at) => (at === 0 ? 0 : random())).map((share) => ({
      x: centre[0] + share * (x - centre[0]),
      y: centre[1] + share * (y - centre[1]),
    })),
  );
  const tiletide = await open();
  await tiletide.build({ name: 'p', x: 'x', y: 'y', zones: named(zones) }, [
    fileWith('p.csv', csvOf(points)),
  ]);
  expect(await tiletide.status('p')).toMatchObject({ accepted: 8000, unzoned: 0 });
  expect(Object.values(await valuesOf(tiletide, 'p')).reduce((a, b) => a + b)).toBe(8000);
});

test('holes, islands in them, unclosed rings and overlaps', async () => {
  const zones = {
    lake: [
      [box(0, 0, 9, 9).slice(0, -1), box(2, 2, 7, 7).slice(0, -1)],
      [box(4, 4, 5, 5)],
      [box(0, 0, 1.5, 1.5)],
    ],
    over: [[box(0.5, 0.5, 3, 3)]],
  };
  expect(
    await pointsByZone(named(zones), [
      [1, 1],
      [2.5, 2.5],
      [4.5, 4.5],
      [6, 6],
      [8, 8],
    ]),
  ).toEqual({ lake: [0, 2, 4], over: [0, 1] });
});

test('zones reach across the antimeridian however they are drawn, and round a pole', async () => {
  const logger = recordingLogger();
  const zones = {
    split: [[box(178, -19, 180, -17)], [box(-180, -19, -179, -17)]],
    jumping: [[box(178, -19, -179, -17)]],
    holed: [[box(170, -25, -170, -10), box(-179.8, -19, -179, -17)]],
    band: [[box(-180, -30, 180, 0)]],
    cap: [
      [
        [
          [0, -80],
          [120, -80],
          [-120, -80],
        ],
      ],
    ],
  };
  const places = [
    [179.5, -18],
    [-179.5, -18],
    [0, -18],
    [180, -18],
    [-180, -18],
    [77, -88],
  ];
  expect(await pointsByZone(named(zones), places, { logger })).toEqual({
    ...{ split: [0, 1, 3, 4], jumping: [0, 1, 3, 4] },
    ...{ holed: [0, 3, 4], band: [0, 1, 2, 3, 4], cap: [5] },
  });
  expect(logger.lines).toEqual([expect.stringContaining('across the antimeridian')]);
});

test('a longitude beyond 180 comes round, unless a file that is wider than the globe has another zone there', async () => {
  const east = [[box(170, 0, 190, 10)]];
  const places = [
    [175, 1],
    [-175, 1],
    [-175, 9],
  ];
  expect(await pointsByZone(named({ east, over: [[box(180, 0, 190, 5)]] }), places)).toEqual({
    east: [0, 1, 2],
    over: [1],
  });
  expect(await pointsByZone(named({ east, west: [[box(-180, 0, -170, 5)]] }), places)).toEqual({
    east: [0, 2],
    west: [1],
  });
});

test('names stay text in a spreadsheet and in GeoJSON, with every output', async () => {
  const tiletide = await open();
  const zones = named({ '=HYPERLINK("x"), é': [[box(0, 0, 1, 1).reverse()]], empty: [[box(5, 5, 6, 6)]] });
  const points = [1, 3].map((v) => ({ x: 0.5, y: 0.5, v }));
  await tiletide.build({ name: 'p', x: 'x', y: 'y', zones, value: { aggregate: 'stats', field: 'v' } }, [
    fileWith('p.csv', csvOf(points)),
  ]);
  expect(await textOf(tiletide.exportCsv('p'))).toBe(
    `zone,count,sum,min,max,mean,variance\n"'=HYPERLINK(""x""), é",2,4,1,3,2,1\n`,
  );
  expect(JSON.parse(await textOf(tiletide.exportGeoJson('p'))).features).toMatchObject([
    {
      properties: { zone: '=HYPERLINK("x"), é', value: 2, max: 3 },
      geometry: { type: 'Polygon', coordinates: [box(0, 0, 1, 1)] },
    },
    { properties: { zone: 'empty', value: null, count: null } },
  ]);
});
