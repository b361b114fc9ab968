import type { Polygon } from '../geometry/shape.js';
import type { Bounds } from '../pyramid/grid.js';

/** Numbered zones. A zone's number is its bin's place along the tiles of the layer's one level. */
export interface ZoneSet {
  /** The number of zones, if they can all be listed. */
  readonly count?: number;
  /** Writes the zones that hold a point to the start of `zones`, and returns their count. */
  find(longitude: number, latitude: number, zones: number[]): number;
  nameOf(zone: number): string;
  polygonsOf(zone: number): Polygon[];
  /** Returns false only if none of the `count` zones from `first` reaches into the box. `count` is a power of two. */
  mayTouch(first: number, count: number, box: Bounds): boolean;
}
