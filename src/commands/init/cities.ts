// The world's large cities, by which a place is described, and by which one reading of coordinates is told from another.
import { readFileSync } from 'node:fs';
import { arcOfChord, placesOf, squareTo } from '../../core/surface/space.js';
import { builtFile } from '../../support/built-files.js';

export interface NearestCity {
  name: string;
  /** The country's code of two letters. */
  country: string;
  kilometres: number;
}

export interface LonLat {
  x: number;
  y: number;
}

type City = [name: string, country: string, longitude: number, latitude: number];

/** A reading is clearly right if its points are typically within `near` of a city, and any other's are far. */
const KILOMETRES = { near: 50, far: 75 };
const TIMES_FARTHER = 4;
const JUDGED_POINTS = 50;

let known: { cities: City[]; places: Float64Array } | undefined;

function loadCities(): NonNullable<typeof known> {
  const cities = JSON.parse(readFileSync(builtFile('assets/cities.json'), 'utf8')) as City[];
  const points = cities.map(([, , x, y]) => ({ x, y }));
  return { cities, places: placesOf(points, true) };
}

export function nearestCity(point: LonLat): NearestCity {
  const { cities, places } = (known ??= loadCities());
  const [x, y, z] = placesOf([point], true);
  let nearest = 0;
  let least = Infinity;
  for (let city = 0; city < cities.length; city++) {
    const square = squareTo(places, city, x, y, z);
    if (square >= least) continue;
    least = square;
    nearest = city;
  }
  const [name, country] = cities[nearest];
  return { name, country, kilometres: arcOfChord(Math.sqrt(least)) / 1000 };
}

export function median(numbers: readonly number[]): number {
  return numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];
}

function typicalDistance(points: readonly LonLat[]): number {
  const distances = points
    .slice(0, JUDGED_POINTS)
    .map((point) =>
      Math.abs(point.x) > 180 || Math.abs(point.y) > 90 ? Infinity : nearestCity(point).kilometres,
    );
  return distances.length > 0 ? median(distances) : Infinity;
}

/** Takes several readings of the same points, and gives the index of the one that clearly lies near cities, if any does. */
export function readingNearCities(readings: readonly LonLat[][]): number | undefined {
  const distances = readings.map(typicalDistance);
  const best = distances.indexOf(Math.min(...distances));
  const far = Math.max(KILOMETRES.far, TIMES_FARTHER * distances[best]);
  const isClear = distances.every((distance, at) =>
    at === best ? distance <= KILOMETRES.near : distance >= far,
  );
  return isClear ? best : undefined;
}
