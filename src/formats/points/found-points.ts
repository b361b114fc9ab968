/** Other numbers for Web Mercator, which Esri and old PostGIS databases use. */
const ALIASES = new Map([102_100, 102_113, 900_913].map((code) => [code, 3857]));

/** The points of one value. It is filled again for each record, so that reading makes no new lists. */
export class FoundPoints {
  /** The x and y of each point in turn. Only the first `2 * count` numbers are valid. */
  readonly coordinates: number[] = [];
  count = 0;
  /** The coordinate system that the value declares, such as `EPSG:3857`. */
  crs?: string;

  clear(): void {
    this.count = 0;
    this.crs = undefined;
  }

  add(x: number, y: number): void {
    this.coordinates[2 * this.count] = x;
    this.coordinates[2 * this.count++ + 1] = y;
  }

  /** An SRID of 0 or -1 stands for an unknown system. */
  declare(srid: unknown): void {
    if (typeof srid === 'number' && srid > 0) this.crs = `EPSG:${ALIASES.get(srid) ?? srid}`;
  }
}
