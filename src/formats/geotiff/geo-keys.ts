/** A GeoTIFF's coordinate system, as stored in its three GeoKey tags. */
export interface GeoKeys {
  directory: number[];
  doubles: number[];
  text: string;
}
