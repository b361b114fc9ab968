import type { Points } from '../tile/points.js';
import { type ZoneSet, zonesOf, type ZonesOutline } from '../zones/zone-set.js';

/** Puts points into the bins of their zones. */
export class ZoneFinder {
  private readonly zones: ZoneSet;
  private readonly found: number[] = [];

  constructor(outline: ZonesOutline) {
    this.zones = zonesOf(outline);
  }

  /** Returns the number of zones that hold the point. */
  push(points: Points, x: number, y: number, value: number): number {
    const count = this.zones.find(x, y, this.found);
    for (let index = 0; index < count; index++) points.pushNumbered(this.found[index], value);
    return count;
  }
}
