// The fleet: vehicles that wander in cities, and report every five seconds.
import { createWriteStream, existsSync, mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type avro from 'avsc';
import { range } from '../src/support/arrays.js';
import { CACHE } from '../stack/jars.js';
import { pythonPeer } from './peers.js';
import { seededRandom } from './workloads.js';

const REPORT_MS = 5000;
const METRES_PER_DEGREE = 111_320;
const CITY_RADIUS_METRES = 20_000;
const FASTEST = 25;
const KINDS = ['van', 'bus', 'car', 'bike', 'truck'];
const OPERATORS = 12;
const REPORTS_PER_PIECE = 10_000;

export const FLEET_LAYER = {
  x: 'position.lon',
  y: 'position.lat',
  levels: '0-14',
  where: 'status != "parked"',
  value: { aggregate: 'mean', field: 'speed' },
  time: { field: 'ts', slice: '1m', retain: '1d' },
};

export const FLEET_SCHEMA: avro.schema.RecordType = {
  type: 'record',
  name: 'Report',
  fields: [
    { name: 'vehicle_id', type: 'string' },
    { name: 'ts', type: 'string' },
    {
      name: 'position',
      type: {
        type: 'record',
        name: 'Position',
        fields: [
          { name: 'lat', type: 'double' },
          { name: 'lon', type: 'double' },
          { name: 'accuracy', type: 'int' },
        ],
      },
    },
    { name: 'speed', type: 'double' },
    { name: 'heading', type: 'int' },
    { name: 'kind', type: 'string' },
    { name: 'status', type: 'string' },
    { name: 'operator', type: 'string' },
    { name: 'battery', type: 'int' },
  ],
};

/** The same fields as in JSON, with the time as text too, so that only the encoding differs. */
export const FLEET_PROTO = `syntax = "proto3";
message Report {
  message Position { double lat = 1; double lon = 2; int32 accuracy = 3; }
  string vehicle_id = 1;
  string ts = 2;
  Position position = 3;
  double speed = 4;
  int32 heading = 5;
  string kind = 6;
  string status = 7;
  string operator = 8;
  int32 battery = 9;
}`;

export interface Report {
  vehicle_id: string;
  ts: string;
  position: { lat: number; lon: number; accuracy: number };
  speed: number;
  heading: number;
  kind: string;
  status: 'moving' | 'parked';
  operator: string;
  battery: number;
}

export interface FleetSize {
  vehicles: number;
  cities: number;
}

export const WHOLE_FLEET: FleetSize = { vehicles: 20_000, cities: 40 };

/** The first is Berlin, and the others lie on a lattice over the inhabited latitudes. */
export function centreOf(city: number): [lon: number, lat: number] {
  return [((193.405 + 137.5 * city) % 360) - 180, 52.52 - ((37.3 * city) % 90)];
}

/** The same endless reports on every call, in order of time. A fifth are parked, and another fifth stand still. */
export function reportsOf({ vehicles, cities }: FleetSize, start: number): () => Report {
  const random = seededRandom();
  const fleet = range(vehicles).map((number) => {
    const distance = CITY_RADIUS_METRES * random();
    const angle = 2 * Math.PI * random();
    return {
      id: `veh-${String(number).padStart(6, '0')}`,
      centre: centreOf(number % cities),
      east: distance * Math.sin(angle),
      north: distance * Math.cos(angle),
      heading: 2 * Math.PI * random(),
      kind: KINDS[Math.floor(random() * KINDS.length)],
      operator: `operator-${Math.floor(random() * OPERATORS)}`,
    };
  });
  const rounded = (degrees: number): number => Math.round(degrees * 1e6) / 1e6;
  let made = 0;
  return () => {
    const vehicle = fleet[made % vehicles];
    const time = start + Math.floor((made++ * REPORT_MS) / vehicles);
    const chance = random();
    const speed = chance < 0.4 ? 0 : Math.ceil(random() * FASTEST * 10) / 10;
    const isLeaving = Math.hypot(vehicle.east, vehicle.north) > CITY_RADIUS_METRES;
    vehicle.heading = isLeaving
      ? Math.atan2(-vehicle.east, -vehicle.north)
      : vehicle.heading + random() - 0.5;
    vehicle.east += (speed * Math.sin(vehicle.heading) * REPORT_MS) / 1000;
    vehicle.north += (speed * Math.cos(vehicle.heading) * REPORT_MS) / 1000;
    const [lon, lat] = vehicle.centre;
    return {
      vehicle_id: vehicle.id,
      ts: new Date(time).toISOString(),
      position: {
        lat: rounded(lat + vehicle.north / METRES_PER_DEGREE),
        lon: rounded(lon + vehicle.east / METRES_PER_DEGREE / Math.cos((lat * Math.PI) / 180)),
        accuracy: 3 + Math.floor(random() * 12),
      },
      speed,
      heading: ((Math.round((vehicle.heading * 180) / Math.PI) % 360) + 360) % 360,
      kind: vehicle.kind,
      status: chance < 0.2 ? 'parked' : 'moving',
      operator: vehicle.operator,
      battery: 20 + Math.floor(random() * 80),
    };
  };
}

export const FILE_START = Date.UTC(2026, 2, 1, 12);

/** The path of some reports as lines of JSON, which is written once and kept. */
export async function fleetFile(size: FleetSize, records: number): Promise<string> {
  const path = join(CACHE, 'bench', `fleet-${size.vehicles}-${size.cities}-${records}.ndjson`);
  if (existsSync(path)) return path;
  mkdirSync(join(CACHE, 'bench'), { recursive: true });
  const next = reportsOf(size, FILE_START);
  function* pieces(): Generator<string> {
    for (let left = records; left > 0; left -= REPORTS_PER_PIECE)
      yield range(Math.min(left, REPORTS_PER_PIECE))
        .map(() => `${JSON.stringify(next())}\n`)
        .join('');
  }
  await pipeline(pieces(), createWriteStream(`${path}.part`));
  renameSync(`${path}.part`, path);
  return path;
}

/** The path of the same reports as Parquet, which PyArrow writes with its defaults. */
export async function fleetParquet(size: FleetSize, records: number): Promise<string> {
  const lines = await fleetFile(size, records);
  const path = lines.replace(/ndjson$/, 'parquet');
  if (!existsSync(path)) await pythonPeer('write_parquet.py', [lines, path]).finished;
  return path;
}
