import type * as H3 from 'h3-js';
import { loadLibrary } from '../../support/on-demand.js';
import { unwrappedPolygon } from '../geometry/antimeridian.js';
import { boundsOf, overlapOnGlobe, type Polygon } from '../geometry/shape.js';
import type { Bounds } from '../pyramid/grid.js';
import type { ZoneSet } from './zone-set.js';

export const FINEST_RESOLUTION = 15;
const CELL_MODE = 0x08000000;
const RESOLUTION_AT = 20;
/** A cell's descendants reach out of it, by less than this share of its size. */
const OVERHANG = 0.3;

/**
 * H3 cells of one resolution. A cell's number is its base cell and then its digits, in base 8, so relatives share a
 * tile.
 */
export class H3Zones implements ZoneSet {
  private readonly h3 = loadLibrary('h3-js') as typeof H3;

  constructor(private readonly resolution: number) {}

  find(longitude: number, latitude: number, zones: number[]): number {
    // The first two characters are the mode and the resolution.
    const path = parseInt(this.h3.latLngToCell(latitude, longitude, this.resolution).slice(2), 16);
    zones[0] = Math.floor(path / 8 ** (FINEST_RESOLUTION - this.resolution));
    return 1;
  }

  nameOf(zone: number): string {
    return this.cellOf(zone, this.resolution);
  }

  polygonsOf(zone: number): Polygon[] {
    return [this.outlineOf(this.nameOf(zone))];
  }

  mayTouch(first: number, count: number, box: Bounds): boolean {
    const generations = Math.ceil(Math.log2(count) / 3);
    if (generations > this.resolution) return true;
    const ancestor = this.cellOf(Math.floor(first / 8 ** generations), this.resolution - generations);
    if (!this.h3.isValidCell(ancestor)) return false;
    const [west, south, east, north] = boundsOf(this.outlineOf(ancestor)[0]);
    const share = generations > 0 ? OVERHANG : 0;
    const down = share * (north - south);
    // Near a pole, a short way is many degrees of longitude.
    const across = share > 0 && Math.max(north, -south) + 4 * down > 90 ? 180 : share * (east - west);
    return overlapOnGlobe([west - across, south - down, east + across, north + down], box);
  }

  private cellOf(number: number, resolution: number): string {
    // The digits of finer resolutions are all 7.
    const path = (number + 1) * 8 ** (FINEST_RESOLUTION - resolution) - 1;
    return this.h3.splitLongToH3Index(
      path >>> 0,
      CELL_MODE | (resolution << RESOLUTION_AT) | Math.floor(path / 2 ** 32),
    );
  }

  private outlineOf(cell: string): Polygon {
    return unwrappedPolygon([this.h3.cellToBoundary(cell, true)]);
  }
}
