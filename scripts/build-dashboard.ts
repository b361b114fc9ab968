// Bundles the page, with MapLibre and the outlines, so that it needs nothing from anywhere else.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import type { MultiPolygon, Position } from 'geojson';
import { feature, mesh } from 'topojson-client';
import type { GeometryCollection, Topology } from 'topojson-specification';
import { CITIES, jsonOfCities } from './cities.js';

const OUT = 'dist/dashboard';
const SOUTH_POLE = -90;
const LEAST_POPULATION = 5000;

rmSync(OUT, { recursive: true, force: true });
await build({
  entryPoints: {
    ...Object.fromEntries(
      ['index.html', 'icon.svg', 'page.css', 'main.ts'].map((file) => [
        file.split('.')[0],
        `src/apps/dashboard/${file}`,
      ]),
    ),
    live: 'src/apps/live/index.ts',
  },
  loader: { '.html': 'copy', '.svg': 'copy' },
  outdir: OUT,
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2022',
  logLevel: 'warning',
});

/**
 * The atlas is drawn on a sphere, where a line may step from 180 to -180. On a flat map that step would be
 * a stripe across the world, so the line is continued past the edge, and copied to the other side.
 */
function flattened(line: Position[]): Position[][] {
  let previous = line[0][0];
  const unwrapped = line.map(([lon, lat]) => {
    previous = lon + 360 * Math.round((previous - lon) / 360);
    return [Number(previous.toFixed(3)), Number(lat.toFixed(3))];
  });
  const shifts = [0, -360, 360].filter(
    (shift) => shift === 0 || unwrapped.some(([lon]) => Math.abs(lon + shift) < 180),
  );
  return shifts.map((shift) => unwrapped.map(([lon, lat]) => [lon + shift, lat]));
}

/** A coast that goes round the pole is closed along the bottom of the map. */
function closed(ring: Position[]): Position[] {
  const [first] = ring[0];
  const [last] = ring[ring.length - 1];
  return Math.abs(last - first) < 180 ? ring : [...ring, [last, SOUTH_POLE], [first, SOUTH_POLE], ring[0]];
}

const atlas = createRequire(import.meta.url)('world-atlas/countries-50m.json') as Topology<{
  countries: GeometryCollection;
  land: GeometryCollection;
}>;
const polygons = (feature(atlas, atlas.objects.land).features[0].geometry as MultiPolygon).coordinates;
const land = polygons.flatMap((rings) => {
  const [outer, ...holes] = rings
    .filter((ring) => ring.some(([, lat]) => lat > SOUTH_POLE + 1))
    .map(flattened);
  return outer.map((ring, copy) => [closed(ring), ...(copy === 0 ? holes.map(([hole]) => hole) : [])]);
});
const borders = mesh(atlas, atlas.objects.countries, (a, b) => a !== b).coordinates.flatMap(flattened);
writeFileSync(`${OUT}/land.json`, JSON.stringify({ type: 'MultiPolygon', coordinates: land }));
writeFileSync(`${OUT}/borders.json`, JSON.stringify({ type: 'MultiLineString', coordinates: borders }));

const places = CITIES.filter(({ population }) => population >= LEAST_POPULATION);
writeFileSync(`${OUT}/places.json`, jsonOfCities(places.sort((a, b) => b.population - a.population)));

for (const file of readdirSync(OUT))
  writeFileSync(`${OUT}/${file}.gz`, gzipSync(readFileSync(`${OUT}/${file}`)));
