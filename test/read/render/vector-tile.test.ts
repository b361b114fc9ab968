import { VectorTile } from '@mapbox/vector-tile';
import { PbfReader } from 'pbf';
import { expect, test } from 'vitest';
import { encodeFeatureTile, encodeVectorTile } from '../../../src/read/render/vector-tile.js';
import { range } from '../../../src/support/arrays.js';
import { seededRandom } from '../../support/helpers.js';

const TOP = { z: 0, x: 0, y: 0 };
/** Degrees in a unit of the top tile, at the equator. */
const UNIT = 360 / 4096;

function featuresOf(bytes) {
  const layer = new VectorTile(new PbfReader(bytes)).layers.p;
  return range(layer.length).map((index) => layer.feature(index));
}

const cut = async (...geometries) =>
  featuresOf(
    await encodeFeatureTile(
      geometries.map((geometry, value) => ({ type: 'Feature', geometry, properties: { value } })),
      TOP,
      'p',
    ),
  );
const areaOf = (ring) =>
  ring.slice(1).reduce((area, { x, y }, at) => area + ring[at].x * y - x * ring[at].y, 0) / 2;
const repeatsIn = (path) => path.filter((point, at) => at > 0 && point.equals(path[at - 1]));

test('values of any size and sign are kept', () => {
  const values = Float64Array.of(0, 7, -7, 0.5, 2 ** 52 - 1, 1 - 2 ** 52, -1e16, 1e20, -3.4e38);
  const bytes = encodeVectorTile({ width: values.length, height: 1, values }, 'p', ([column, , value]) => [
    { value, label: column === 1 ? 'é' : undefined },
  ]);
  expect(featuresOf(bytes).map(({ properties }) => properties)).toEqual(
    [...values].map((value) => (value === 7 ? { value, label: 'é' } : { value })),
  );
});

test('shapes near the size of a unit leave no repeated point, and no ring that is flat or turned over', async () => {
  const random = seededRandom(1);
  const points = () => range(3).map(() => [random() * 6 * UNIT, random() * 6 * UNIT]);
  const triangles = range(500)
    .map(points)
    .map((corners) => ({ type: 'Polygon', coordinates: [[...corners, corners[0]]] }));
  const lines = range(500)
    .map(points)
    .map((corners) => ({
      type: 'LineString',
      coordinates: [...corners, corners[0]].map((p) => p.map((n) => n / 4)),
    }));
  const [rings, paths] = await Promise.all(
    [triangles, lines].map(async (shapes) =>
      (await cut(...shapes)).flatMap((feature) => feature.loadGeometry()),
    ),
  );
  expect(Math.min(rings.length, paths.length)).toBeGreaterThan(50);
  expect([...rings, ...paths].flatMap(repeatsIn)).toEqual([]);
  expect(rings.filter((ring) => !(areaOf(ring) > 0))).toEqual([]);
  expect(paths.filter(({ length }) => length < 2)).toEqual([]);
});

test('polygons stay one feature, each before its holes, and points are kept', async () => {
  const square = (from, to) => [
    [from, from],
    [to, from],
    [to, to],
    [from, to],
    [from, from],
  ];
  const features = await cut(
    { type: 'MultiPolygon', coordinates: [[square(0, 9), square(3, 6)], [square(20, 30)]] },
    {
      type: 'MultiPoint',
      coordinates: [
        [0, 0],
        [-90, 0],
      ],
    },
  );
  expect(features.map(({ type, properties }) => [type, properties.value])).toEqual([
    [3, 0],
    [1, 1],
  ]);
  expect(features[0].loadGeometry().map((ring) => Math.sign(areaOf(ring)))).toEqual([1, -1, 1]);
  expect(features[1].loadGeometry().flat()).toEqual([
    { x: 2048, y: 2048 },
    { x: 1024, y: 2048 },
  ]);
});
