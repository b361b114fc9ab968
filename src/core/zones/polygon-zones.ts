import { createHash } from 'node:crypto';
import { deflateSync, inflateSync } from 'node:zlib';
import { type Owner, PolygonIndex } from '../geometry/polygon-index.js';
import { boundsOf, overlapOnGlobe, type Polygon } from '../geometry/shape.js';
import type { Bounds } from '../pyramid/grid.js';
import type { ZoneSet } from './zone-set.js';

export interface NamedPolygons extends Owner {
  name: string;
}

/** The zones of a file, numbered in its order. */
export class PolygonZones implements ZoneSet {
  readonly count: number;
  readonly digest: string;
  private readonly zones: NamedPolygons[];
  private index?: PolygonIndex;
  private boxes?: Bounds[][];

  /** `packed` is deflated JSON, as it is stored. */
  constructor(readonly packed: Buffer) {
    const json = inflateSync(packed);
    this.digest = createHash('sha256').update(json).digest('hex').slice(0, 32);
    this.zones = JSON.parse(json.toString()) as NamedPolygons[];
    this.count = this.zones.length;
  }

  static of(zones: readonly NamedPolygons[]): PolygonZones {
    const json = JSON.stringify(
      zones.map(({ name, polygons, overhangs }) => ({ name, polygons, overhangs })),
    );
    return new PolygonZones(deflateSync(json, { level: 1 }));
  }

  find(longitude: number, latitude: number, zones: number[]): number {
    this.index ??= new PolygonIndex(this.zones);
    return this.index.find(longitude, latitude, zones);
  }

  nameOf(zone: number): string {
    return this.zones[zone].name;
  }

  polygonsOf(zone: number): Polygon[] {
    return this.zones[zone].polygons;
  }

  mayTouch(first: number, count: number, box: Bounds): boolean {
    this.boxes ??= this.zones.map(({ polygons }) => polygons.map(([outer]) => boundsOf(outer)));
    return this.boxes
      .slice(first, first + count)
      .some((own) => own.some((part) => overlapOnGlobe(part, box)));
  }
}
