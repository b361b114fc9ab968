import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { crsNamed } from '../../../src/core/crs/crs-names.js';
import { listFiles } from '../../../src/formats/files/record-files.js';
import { longListOf } from '../../../src/formats/inputs/read-files.js';
import { fileWith, silent } from '../../support/helpers.js';
import { parsed, pipeOf, read } from './read.js';

const ITEMS = Array.from({ length: 12_000 }, (_, id) => ({ id, note: '"],{'.padEnd(200) }));
const jsonFile = (value, indent = 0) => fileWith('p.json', JSON.stringify(value, null, indent));

/** Checks that the parts hold every item once and in order, and returns them parsed. */
function partsOf(found, itemsOf) {
  const parts = found.map(({ text }) => JSON.parse(text));
  expect(parts.length).toBeGreaterThan(1);
  expect(
    parts
      .flatMap(itemsOf)
      .map(({ id }) => id)
      .join(),
  ).toBe(ITEMS.map(({ id }) => id).join());
  expect(found.map(({ firstItem }) => firstItem)).toEqual(parts.map((part) => itemsOf(part)[0].id));
  return parts;
}

test.each([
  ['.', [1, 2], [[1, 2]]],
  ['a', [{ a: [1] }, { a: [2] }], [{ a: [1] }, { a: [2] }]],
  [
    'features',
    { type: 'FeatureCollection', features: [{}] },
    [{ type: 'FeatureCollection', features: [{}] }],
  ],
])('under each: %s, short documents stay whole', async (each, value, expected) =>
  expect(await parsed(jsonFile(value, 1), { each })).toEqual(expected),
);

test.each([
  ['.', ITEMS, (part) => part],
  ['a.b.c', { 'a.b': { c: ITEMS } }, (part) => part['a.b'].c],
  ['a.1.b', { a: [{ b: ITEMS }, { b: ITEMS }] }, (part) => part.a[1].b],
  ['b', { a: ITEMS, b: ITEMS, c: ITEMS }, (part) => part.b],
  ['a.b', { a: [{ b: ITEMS.slice(0, 5) }, {}, { b: null }, { b: ITEMS.slice(5) }] }, (part) => part.a[0].b],
  ['a', [{ a: ITEMS }], (part) => part.a],
])('under each: %s, a long document is cut', async (each, value, itemsOf) => {
  partsOf(await read(jsonFile(value), { each }), itemsOf);
});

test.each(['file', 'gzip', 'pipe'])('fields after the list are read from a %s', async (kind) => {
  const long = (ttl) => JSON.stringify({ at: 1, data: { bikes: ITEMS }, ttl }, null, 1);
  const text = `\n${long(60)}\n{"data":{"bikes":[]}}\n${long(70)}`.replaceAll('\n', '\r\n');
  const path = fileWith('p.json', kind === 'gzip' ? gzipSync(text) : text);
  const found = await read(kind === 'pipe' ? pipeOf(path) : path, {
    each: 'data.bikes',
    fields: ['$message.ttl'],
  });
  const short = 2 + long(60).split('\n').length;
  expect([...new Set(found.map(({ line }) => line))]).toEqual([2, short, short + 1]);
  for (const [first, ttl] of [
    [2, 60],
    [short + 1, 70],
  ]) {
    const parts = partsOf(
      found.filter(({ line }) => line === first),
      ({ data }) => data.bikes,
    );
    expect(parts.map((part) => [part.at, part.ttl])).toEqual(parts.map(() => [1, ttl]));
  }
});

test('a huge document needs each, and with it even a line is cut', async () => {
  const bikes = Array.from({ length: 7 }, () => ITEMS).flat();
  const path = fileWith('p.ndjson', `${JSON.stringify({ data: { bikes } })}\n{"data":{"bikes":[1]}}\n`);
  await expect(read(path)).rejects.toThrow('set source.each to "data.bikes"');
  const parts = await parsed(path, { each: 'data.bikes' });
  expect(parts.flatMap(({ data }) => data.bikes).length).toBe(bikes.length + 1);
});

test('a long document that is cut short, or lacks the list, is refused', async () => {
  const text = JSON.stringify({ a: ITEMS });
  await expect(read(fileWith('p.json', text), { each: 'b' })).rejects.toThrow('has no list at "b"');
  await expect(read(fileWith('p.json', text.slice(0, -1)), { each: 'a' })).rejects.toThrow('cut short');
});

test.each([
  ['data.bikes', { tags: [1], data: { bikes: ITEMS } }],
  ['trips.points', { trips: [{ points: ITEMS }] }],
  ['.', ITEMS],
  [undefined, { a: [1] }],
])('the first long list is %s', async (path, value) =>
  expect(await longListOf((await listFiles([jsonFile(value)], silent))[0])).toBe(path),
);

test.each([
  ['urn:ogc:def:crs:EPSG::27700', 'EPSG:27700'],
  ['urn:ogc:def:crs:EPSG:6.6:27700', 'EPSG:27700'],
  ['epsg:27700', 'EPSG:27700'],
  ['http://www.opengis.net/def/crs/EPSG/0/27700', 'EPSG:27700'],
  ['http://www.opengis.net/gml/srs/epsg.xml#27700', 'EPSG:27700'],
  ['urn:ogc:def:crs:OGC:1.3:CRS84', 'EPSG:4326'],
])('%s names %s', (name, crs) => expect(crsNamed(name)).toBe(crs));

test.each([1, 12_000])('the crs of %i features is found before or after them', async (count) => {
  const features = ITEMS.slice(0, count).map((item) => ({
    type: 'Feature',
    properties: { ...item, crs: 'own' },
  }));
  const named = (name) => ({ type: 'name', properties: { name } });
  const systems = async (...args) => [...new Set((await read(...args)).map(({ crs }) => crs))];
  const after = { features, crs: named('EPSG:27700'), bbox: [1] };
  const before = jsonFile({ crs: after.crs, features });
  const packed = fileWith('p.json.gz', gzipSync(JSON.stringify(after)));
  for (const hints of [{}, { each: 'features' }]) {
    for (const path of [before, jsonFile(after, 1), packed, pipeOf(packed)])
      expect(await systems(path, hints)).toEqual(['EPSG:27700']);
    expect(await systems(jsonFile({ features, crs: named('EPSG:4326') }), hints)).toEqual([undefined]);
    expect(await systems(jsonFile({ features }), hints)).toEqual([undefined]);
  }
});
