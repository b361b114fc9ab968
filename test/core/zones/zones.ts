import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { unzipSync } from 'fflate';
import { commandIn } from '../../support/command.js';
import { csvOf, fileWith, folderWith, open, sharedFile, textOf } from '../../support/helpers.js';

export const COUNTIES = new URL('../../../node_modules/us-atlas/counties-10m.json', import.meta.url).pathname;

export const box = (west, south, east, north) => [
  [west, south],
  [east, south],
  [east, north],
  [west, north],
  [west, south],
];

/** A feature collection of zones by name, each a list of polygons. */
export const collectionOf = (zones) => ({
  type: 'FeatureCollection',
  features: Object.entries(zones).map(([name, coordinates]) => ({
    type: 'Feature',
    properties: { name },
    geometry: { type: 'MultiPolygon', coordinates },
  })),
});

export const fileOf = (zones) => fileWith('zones.geojson', JSON.stringify(collectionOf(zones)));

export const valuesOf = async (tiletide, name, options = {}) =>
  Object.fromEntries(
    (await textOf(tiletide.exportCsv(name, options)))
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => /^(.*),(.*)$/.exec(line))
      .map(([, zone, value]) => [zone, Number(value)]),
  );

/** For each zone, which of the points it holds, by their places in the list. */
export async function pointsByZone(zones, places, options = {}) {
  const tiletide = await open(options);
  const points = places.map(([x, y], index) => ({ x, y, v: 2 ** index }));
  const layer = { name: 'z', x: 'x', y: 'y', zones, value: { aggregate: 'sum', field: 'v' } };
  await tiletide.build(layer, [fileWith('p.csv', csvOf(points))]);
  return Object.fromEntries(
    Object.entries(await valuesOf(tiletide, 'z')).map(([zone, bits]) => [
      zone,
      points.flatMap(({ v }, index) => (Math.floor(bits / v) % 2 ? [index] : [])),
    ]),
  );
}

/** A folder with the honeycomb's points and layer file, and the command there. */
export function honeycomb(skip, options = {}) {
  const [hexagons, points, table] = ['hex.zip', 'points.zip', 'expected.csv'].map((name) =>
    sharedFile(`honeycomb/${name}`, skip),
  );
  const topic = options.namespace ?? 'hex';
  const layer = {
    name: 'hex',
    source: { topic, columns: ['id', 'lon', 'lat'] },
    x: 'lon',
    y: 'lat',
    zones: { file: 'hex.zip' },
  };
  const folder = folderWith({ 'hex.json': JSON.stringify(layer), 'hex.zip': readFileSync(hexagons) });
  writeFileSync(join(folder, 'points.csv'), Object.values(unzipSync(readFileSync(points)))[0]);
  return { folder, topic, command: commandIn(folder, options), expected: readFileSync(table, 'utf8') };
}
