import { writeFileSync } from 'node:fs';
import { wktToGeoJSON } from 'betterknown';
import fc from 'fast-check';
import { zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { toLonLat } from '../../src/core/crs/crs.js';
import { readTable } from '../../src/formats/shapes/dbase.js';
import { featuresOfJson, shapesOf } from '../../src/formats/shapes/geojson.js';
import { featuresOfShapefile } from '../../src/formats/shapes/shapefile.js';
import { featuresOfWkt } from '../../src/formats/shapes/wkt.js';
import { readZoneFile, shapeOfGeoJson } from '../../src/formats/shapes/zone-file.js';
import { UsageError } from '../../src/support/errors.js';
import { fileWith, silent } from '../support/helpers.js';
import { damagedBytes, damagedJson, damagedText, isA, isPlainError, withstands } from './property.js';

const RING = JSON.parse('[[0,0],[4,0],[4,4.5],[0,0]]');
const DEEP = JSON.parse(`${'['.repeat(1e5)}${']'.repeat(1e5)}`);
const COLLECTION = {
  type: 'FeatureCollection',
  crs: { properties: { name: 'urn:ogc:def:crs:OGC:1.3:CRS84' } },
  features: [
    { type: 'MultiPolygon', coordinates: [[RING]] },
    { type: 'GeometryCollection', geometries: [{ type: 'Point', coordinates: [1, 2] }] },
  ].map((geometry) => ({ type: 'Feature', properties: { name: 'a' }, geometry })),
};

const numbersIn = (shapes) =>
  shapes.flatMap((shape) => [shape?.polygons ?? [], shape?.looseRings ?? [], shape?.lines ?? []].flat(4));
const expectFinite = (shapes) =>
  expect(numbersIn(shapes).filter((number) => !Number.isFinite(number))).toEqual([]);

const littleEndian = (Kind, numbers) => Buffer.from(Kind.from(numbers).buffer);
const bigEndian = (...numbers) => littleEndian(Int32Array, numbers).swap32();

function shpOf(type, ring = RING) {
  const record = Buffer.concat([
    littleEndian(Int32Array, [type, ...Array(8).fill(0), 1, ring.length, 0]),
    littleEndian(Float64Array, ring.flat()),
  ]);
  const header = Buffer.concat([bigEndian(9994, 0, 0, 0, 0, 0, 54 + record.length / 2)], 100);
  return Buffer.concat([header, bigEndian(1, record.length / 2), record]);
}

const DBF = Buffer.concat([
  Buffer.concat([littleEndian(Uint16Array, [3, 0, 1, 0, 65, 5])], 32),
  Buffer.concat([Buffer.from('name\0\0\0\0\0\0\0C\0\0\0\0\x04')], 32),
  Buffer.from('\r 007 '),
]);

/** Undefined where betterknown takes less than the standard allows, such as a height without `Z`. */
function referenceFor(wkt) {
  try {
    return shapesOf(wktToGeoJSON(wkt));
  } catch {
    return undefined;
  }
}

test('WKT gives the numbers that it spells, in the shapes that betterknown reads', () => {
  const valid = [
    'POINT (1.5 -2e1)',
    'MULTIPOINT Z ((1 2 3), (4 5 6))',
    'MULTIPOLYGON (((0 0, 4 0, 4 4, 0 0), (1 1, 2 1, 2 2, 1 1)), ((5 5, 6 5, 6 6, 5 5)))',
    'GEOMETRYCOLLECTION (POINT EMPTY, MULTIPOINT (1 2, 3 4), LINESTRING M (1 2 3, 4 5 6))',
  ];
  expect(valid.map(referenceFor)).not.toContain(undefined);
  return withstands(
    damagedText(valid, ['x', 'EMPTY']).filter((text) => !/[\n\t;]/.test(text)),
    {
      read: featuresOfWkt,
      fails: isPlainError,
      check({ features }, text) {
        // Anything more around the geometry makes the line a table.
        if (!/^ *[A-Z]+ ?[ZM]? ?\(.*\)$/.test(text) || Object.keys(features[0].properties).length > 0) return;
        const spelt = text
          .replaceAll('−', '-')
          .split(/[ ,()]+/)
          .map(Number);
        expect(spelt).toEqual(expect.arrayContaining(numbersIn(features)));
        const reference = text.length < 1000 ? referenceFor(text) : undefined;
        if (reference) expect(features).toMatchObject([reference]);
      },
      accepted: [
        `name;wkt\na;MULTIPOLYGON (((${'0 0,'.repeat(130_000)}0 0)))`,
        `POINT${' '.repeat(1e5)}(1 2)\n`,
      ],
      refused: [
        ...[
          'POINT (1x 2)',
          'POINT (1.2.3 4)',
          'POINT (1,5 2)',
          'LINESTRING (0 0, 1, 2 2)',
          'POINT Z (1 2, 3)',
        ],
        `${'GEOMETRYCOLLECTION ('.repeat(20_000)}POINT (1 2)${')'.repeat(20_000)}`,
        'LINESTRING (0 0, 1 1 2 2)',
        `POINT${' '.repeat(1e5)}x`,
      ],
      share: 2,
    },
  );
});

test('GeoJSON gives finite shapes', () =>
  withstands(fc.tuple(damagedJson([COLLECTION]), fc.constantFrom(undefined, {})), {
    read: ([json, plane]) => shapeOfGeoJson(json, plane, silent),
    fails: isA(UsageError),
    check: (shape) => expectFinite([shape]),
    refused: [DEEP, { type: DEEP }, { type: 'Point', coordinates: DEEP }].map((json) => [json]),
  }));

test('TopoJSON gives a shape for each geometry, from arcs of numbers', () => {
  const topology = (geometry, arc = RING) => ({
    type: 'Topology',
    transform: { scale: [2, 2], translate: [1, 1] },
    arcs: [arc],
    objects: { zones: { type: 'GeometryCollection', geometries: [geometry] } },
  });
  const polygon = { type: 'Polygon', arcs: [[-1]] };
  return withstands(damagedJson([topology(polygon), topology({ type: 'Point', coordinates: [1, 2] })]), {
    read: featuresOfJson,
    fails: isPlainError,
    check: ({ features }) => expectFinite(features),
    accepted: [topology({ type: null })],
    refused: [
      topology({ ...polygon, type: 'Polygn' }),
      topology(polygon, RING.with(1, ['4', null])),
      topology({ ...polygon, arcs: [[1]] }),
      topology(polygon, RING.with(1, { length: 1e9 })),
    ],
  });
});

test('a .shp file gives finite shapes', () =>
  withstands(damagedBytes([shpOf(5), shpOf(13), shpOf(8), shpOf(1)]), {
    read: (shp) => featuresOfShapefile({ shp }, () => {}),
    fails: isPlainError,
    check: ({ features }) => expectFinite(features),
    refused: [shpOf(5, RING.with(1, [NaN, 0])), shpOf(10), shpOf(-10)],
  }));

test('a .dbf file gives text from its records', () =>
  withstands(
    fc.tuple(
      damagedBytes([DBF]),
      fc.option(damagedText(['ANSI 1251', 'UTF-8']), { nil: undefined, freq: 2 }),
    ),
    {
      read: ([dbf, codePage]) => readTable(dbf, codePage, () => {}),
      fails: isPlainError,
      check: (table, [dbf]) => expect(table).toHaveLength(dbf.readUInt32LE(4)),
      refused: [[Buffer.from(DBF).fill(0, 8, 9)], [DBF, 'hex']],
    },
  ));

test('a coordinate system gives pairs of numbers', () => {
  const wkt = `PROJCS["a",GEOGCS["b",DATUM["D_OSGB_1936",SPHEROID["Airy",6377563.396,299.3249646]],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",400000],PARAMETER["Central_Meridian",-2],PARAMETER["Scale_Factor",0.9996],UNIT["Meter",1]]`;
  return withstands(damagedText([wkt, 'EPSG:27700', '+proj=utm +zone=33 +datum=WGS84'], ['$&']), {
    read: toLonLat,
    fails: isPlainError,
    refused: ['+proj=utm +zone=33 +datum'],
    check: (convert) => expect(convert(400_000, 100_000)).toEqual([expect.any(Number), expect.any(Number)]),
  });
});

test('a file of zones in any format gives finite shapes, or is refused by its name', () => {
  const file = fileWith('zones', '');
  const texts = [JSON.stringify(COLLECTION), 'name;wkt\na;"SRID=3857;POLYGON ((0 0, 4 0,\n4 4, 0 0))"\n'];
  const zip = Buffer.from(zipSync({ 'a.shp': shpOf(5), 'a.dbf': DBF }, { mtime: '2020-01-01' }));
  return withstands(fc.oneof(damagedText(texts), damagedBytes([zip])), {
    read(contents) {
      writeFileSync(file, contents);
      return readZoneFile({ file, id: 'name' }, undefined, silent);
    },
    fails: (error) => error instanceof UsageError && error.message.startsWith(file),
    check: expectFinite,
    refused: [texts[0].replace('"a"', `${'['.repeat(1e5)}${']'.repeat(1e5)}`)],
    share: 0.5,
  });
});
