// A simulated fleet that shuttles between real cities. A vehicle's place follows from the time alone, so a demo that is
// started again goes on where its fleet would be.
import { range } from '../../support/arrays.js';

const VEHICLES = 300;
const REPORT_MS = 10_000;
const REGION = { west: 2.5, south: 48.5, east: 13.5, north: 53.8 };
const LEAST_POPULATION = 150_000;
/** A route leads to one of this many nearest cities that are at least this far away. */
const ROUTES = { choices: 5, leastKm: 40 };
const KM_PER_DEGREE = 111.2;
const HOUR_MS = 3_600_000;
const KINDS = [
  { kind: 'coach', speed: 95 },
  { kind: 'truck', speed: 80 },
  { kind: 'van', speed: 115 },
];
const OPERATORS = ['Amber', 'Cobalt', 'Jade', 'Slate'];
const GOLDEN_RATIO = 1.618_033_988_75;

export interface City {
  name: string;
  population: number;
  lon: number;
  lat: number;
}

function kmBetween(a: City, b: City): number {
  return KM_PER_DEGREE * Math.hypot((a.lon - b.lon) * Math.cos((a.lat * Math.PI) / 180), a.lat - b.lat);
}

function vehicle(number: number, cities: City[]): (time: number) => object {
  const home = cities[number % cities.length];
  const near = cities
    .filter((city) => kmBetween(home, city) >= ROUTES.leastKm)
    .sort((a, b) => kmBetween(home, a) - kmBetween(home, b));
  const away = near[Math.floor(number / cities.length) % ROUTES.choices];
  const { kind, speed } = KINDS[number % KINDS.length];
  // Its multiples spread evenly, so that the vehicles are at all stages of their trips, and each bends its own way.
  const share = (number * GOLDEN_RATIO) % 1;
  const east = away.lon - home.lon;
  const north = away.lat - home.lat;
  return (time) => {
    const trips = (2 * share + (speed * time) / HOUR_MS / kmBetween(home, away)) % 2;
    const along = trips < 1 ? trips : 2 - trips;
    const aside = 0.25 * (share - 0.5) * Math.sin(Math.PI * along);
    return {
      id: `${kind}-${number + 1}`,
      kind,
      operator: OPERATORS[number % OPERATORS.length],
      destination: (trips < 1 ? away : home).name,
      speed,
      ts: time,
      lon: Number((home.lon + along * east - aside * north).toFixed(5)),
      lat: Number((home.lat + along * north + aside * east).toFixed(5)),
    };
  };
}

/** Makes a function that gives the fleet's reports from one time up to another. */
export function simulatedFleet(all: City[]): (from: number, to: number) => Generator<object> {
  const { west, south, east, north } = REGION;
  const cities = all.filter(
    ({ population, lon, lat }) =>
      population >= LEAST_POPULATION && lon > west && lon < east && lat > south && lat < north,
  );
  const vehicles = range(VEHICLES).map((number) => vehicle(number, cities));
  const stepMs = REPORT_MS / VEHICLES;
  return function* (from, to) {
    for (let step = Math.ceil(from / stepMs); step < Math.ceil(to / stepMs); step++)
      yield vehicles[step % VEHICLES](Math.round(step * stepMs));
  };
}
