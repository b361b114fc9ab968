import type { Polygon } from '../geometry/shape.js';
import type { Bounds } from '../pyramid/grid.js';

/** Numbered zones. A zone's number is its bin's place along the tiles of the layer's one level. */
export interface ZoneSet {
  /** The number of zones, if they can all be listed. */
  readonly count?: number;
  /** Puts the zones that hold a point at the start of a list, and returns how many they are. */
  find(longitude: number, latitude: number, zones: number[]): number;
  nameOf(zone: number): string;
  polygonsOf(zone: number): Polygon[];
  /** False only if none of the zones from `first` on, whose number is a power of two, reaches into a box. */
  mayTouch(first: number, count: number, box: Bounds): boolean;
}
