import { wktToGeoJSON } from 'betterknown';
import { expect, test } from 'vitest';
import { readDegrees } from '../../src/formats/fields/degrees.js';
import { PointReader } from '../../src/formats/points/point-reader.js';
import { damagedBytes, damagedJson, damagedText, withstands } from './property.js';

const reader = new PointReader({ field: 'at', order: 'lon-lat' });
const read = (value) => reader.read(value) ?? reader.found.coordinates.slice(0, 2 * reader.found.count);
const areFinite = (numbers) => expect(numbers.length > 0 && numbers.every(Number.isFinite)).toBe(true);

test('WKT that is accepted has the points that another parser finds', () =>
  withstands(
    damagedText(['POINT (13.4 52.5)', 'POINT Z (1 2 3)', 'MULTIPOINT ((1 2), (-3 4.5))'], ['EMPTY', 'MULTI']),
    {
      read: (text) => (/POINT/.test(text) ? read(text) : undefined),
      check(numbers, text) {
        areFinite(numbers);
        // The other parser is stricter about spaces and dimensions.
        let geometry;
        try {
          geometry = wktToGeoJSON(text.trim());
        } catch {
          return;
        }
        const positions = geometry.type === 'Point' ? [geometry.coordinates] : geometry.coordinates;
        expect(numbers).toEqual(positions.flatMap((position) => position.slice(0, 2)));
      },
      refused: [
        `POINT (${'1'.repeat(100_000)}x 2)`,
        `POINT${' '.repeat(100_000)}x`,
        `MULTIPOINT (${'('.repeat(100_000)})`,
      ],
    },
  ));

test('WKB gives only numbers that are among its bytes', () => {
  const point = '0101000000000000000000f03f0000000000000040';
  const valid = [
    point,
    `0104000020e610000002000000${point}00000003e93ff000000000000040000000000000004008000000000000`,
  ];
  return withstands(damagedBytes(valid.map((hex) => Buffer.from(hex, 'hex'))), {
    read: (bytes) => (bytes[0] > 1 ? undefined : read(bytes)),
    check(numbers, bytes) {
      for (const number of numbers) {
        const spelt = Buffer.from(Float64Array.of(number).buffer);
        expect(bytes.includes(spelt) || bytes.includes(spelt.reverse())).toBe(true);
      }
    },
    refused: [Buffer.from('0104000000ffffffff', 'hex')],
  });
});

test('objects, pairs and geohashes give finite numbers or a reason', async () => {
  const geometry = { type: 'MultiPoint', coordinates: [[1, 2]], crs: { properties: { name: 'EPSG:4326' } } };
  const objects = [
    { type: 'Feature', geometry },
    { lat: 1, lon: 2, srid: 4326 },
    { x: 1, y: 2, wkb: null },
  ];
  await withstands(damagedJson(objects), {
    read,
    check: areFinite,
    refused: [{ type: { toString: 1 }, coordinates: [] }, `${'['.repeat(100_000)}${']'.repeat(100_000)}`],
  });
  await withstands(damagedText(['13.4,52.5', '(1, 2)', 'u33dc0', '[1,2]']), {
    read,
    check: areFinite,
    refused: [`1${' '.repeat(100_000)}x`, '1'.repeat(100_000)],
  });
});

test('degrees lie within a degree of their first number', () =>
  withstands(damagedText([`52°31'12"N`, 'W 13 24.3', '-70:39:36'], ['°', 'S']), {
    read: readDegrees,
    check: (degrees, text) => expect(Math.floor(Math.abs(degrees))).toBe(Number(/\d+/.exec(text)[0])),
    refused: ['52 61', 'N 52 S', '52.5 30'],
  }));
