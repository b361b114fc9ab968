import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { feature } from 'topojson-client';
import type { Topology } from 'topojson-specification';
import { Points } from '../src/core/tile/points.js';
import { RollUp } from '../src/core/tile/roll-up.js';
import { PolygonZones } from '../src/core/zones/polygon-zones.js';
import { packedPolygons } from '../src/core/zones/zones-outline.js';
import { loadLayer } from '../src/model/layer/layer-file.js';
import { shapeOf } from '../src/model/layer/shape.js';
import { PROJECT_ROOT } from '../stack/stack.js';
import { pythonPeer } from './peers.js';
import { check, figure, median, printTable, repeat, spread } from './report.js';
import type { Setting } from './setting.js';
import { pointsOf } from './workloads.js';

const COUNTIES = join(PROJECT_ROOT, 'node_modules/us-atlas/counties-10m.json');

interface Counted {
  seconds: Record<string, number>;
  counts: number[];
}

/** From coordinates in memory to a count for each county, with the building of the index, as for the peer. */
async function binInZones(coordinates: Float64Array): Promise<Counted> {
  const { definition } = await loadLayer({
    name: 'z',
    x: 'x',
    y: 'y',
    zones: { file: COUNTIES, layer: 'counties' },
  });
  const shape = shapeOf({ ...definition, projection: { type: 'webmercator' } });
  const zones = new PolygonZones(packedPolygons(definition.zones) ?? Buffer.alloc(0));
  const started = performance.now();
  const points = new Points(shape.grid, 0);
  const found = [0];
  for (let at = 0; at < coordinates.length; at += 2) {
    const count = zones.find(coordinates[at], coordinates[at + 1], found);
    for (let index = 0; index < count; index++) points.pushNumbered(found[index], 1);
  }
  const [[{ span }]] = new RollUp(shape).levelsOf(points, [0]);
  const counts = new Array<number>(zones.count).fill(0);
  for (let bin = span.start; bin < span.end; bin++) counts[span.bins.cells[bin]] = span.bins.states[bin];
  return { seconds: { ours: (performance.now() - started) / 1000 }, counts };
}

export async function zones({ folder, points: count, runs }: Setting): Promise<void> {
  const next = pointsOf('postal');
  const coordinates = new Float64Array(2 * count);
  for (let at = 0; at < coordinates.length; at += 2) coordinates.set(next(), at);
  const zonesFile = join(folder, 'counties.geojson');
  const pointsFile = join(folder, 'points.bin');
  writeFileSync(
    zonesFile,
    JSON.stringify(feature(JSON.parse(readFileSync(COUNTIES, 'utf8')) as Topology, 'counties')),
  );
  writeFileSync(pointsFile, coordinates);

  const rounds = await repeat(runs, async () => {
    const ours = await binInZones(coordinates);
    const { stdout } = await pythonPeer('shapely_zones.py', [zonesFile, pointsFile]).finished;
    const peer = JSON.parse(stdout) as Counted;
    check(
      "Shapely's counts that differ",
      peer.counts.flatMap((theirs, zone) => (theirs === ours.counts[zone] ? [] : [zone])),
      [],
    );
    return { ...ours.seconds, ...peer.seconds };
  });
  const secondsOf = (who: string): number[] => rounds.map((seconds) => seconds[who]);
  const names = {
    ours: 'Tiletide',
    tree_of_zones: 'Shapely, a tree of the counties',
    tree_of_points: 'Shapely, a tree of the points',
  };
  printTable(
    `Counting ${count.toLocaleString('en-US')} postal points in 3,231 counties, on one core`,
    ['Who', 'Seconds', 'Ratio'],
    Object.entries(names).map(([who, name]) => [
      name,
      spread(secondsOf(who)),
      figure(median(secondsOf(who)) / median(secondsOf('ours'))),
    ]),
  );
}
