/** A GeoTIFF's coordinate system, as its three tags have it. */
export interface GeoKeys {
  directory: number[];
  doubles: number[];
  text: string;
}
