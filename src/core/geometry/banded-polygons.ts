import { sum, withRoom } from '../../support/arrays.js';
import type { Bounds } from '../pyramid/grid.js';
import { forEachEdge, passesEast } from './rings.js';
import { boundsOf, type Polygon } from './shape.js';

const EDGES_PER_BAND = 3;
const MOST_BANDS = 4096;
// A polygon's header holds the four numbers of its bounding box, and then the fields at these offsets.
const BANDS_PER_DEGREE = 4;
const FIRST_BAND = 5;
const HEADER_SIZE = 6;
const EDGE_SIZE = 4;

/**
 * Stores polygons in flat arrays. Each polygon's edges are sorted into bands of latitude, so that a point is tested
 * against only a few edges.
 */
export class BandedPolygons {
  private readonly headers: Float64Array;
  /** The offset of each band in `edges`. A band ends where the next starts. */
  private readonly starts: Int32Array;
  private edges = new Float64Array(0);

  constructor(polygons: Polygon[]) {
    const bandCounts = polygons.map((rings) =>
      Math.min(MOST_BANDS, Math.ceil(sum(rings.map(({ length }) => length)) / EDGES_PER_BAND)),
    );
    this.headers = new Float64Array(HEADER_SIZE * polygons.length);
    this.starts = new Int32Array(sum(bandCounts) + 1);
    let firstBand = 0;
    polygons.forEach((polygon, number) => {
      const bounds = boundsOf(polygon[0]);
      // The scale is half a band short, so that rounding cannot take the top past the last band.
      const bandsPerDegree = bounds[3] > bounds[1] ? (bandCounts[number] - 0.5) / (bounds[3] - bounds[1]) : 0;
      this.headers.set([...bounds, bandsPerDegree, firstBand], number * HEADER_SIZE);
      this.addEdges(polygon, number * HEADER_SIZE, firstBand, (firstBand += bandCounts[number]));
    });
  }

  boundsOf(polygon: number): Bounds {
    const { headers } = this;
    const at = polygon * HEADER_SIZE;
    return [headers[at], headers[at + 1], headers[at + 2], headers[at + 3]];
  }

  holds(polygon: number, x: number, y: number): boolean {
    const { headers, starts, edges } = this;
    const header = polygon * HEADER_SIZE;
    if (
      x < headers[header] ||
      y < headers[header + 1] ||
      x >= headers[header + 2] ||
      y >= headers[header + 3]
    )
      return false;
    const band = this.bandOf(header, y);
    let isInside = false;
    for (let at = starts[band], end = starts[band + 1]; at < end; at += EDGE_SIZE)
      if (passesEast(x, y, edges[at], edges[at + 1], edges[at + 2], edges[at + 3])) isInside = !isInside;
    return isInside;
  }

  /**
   * Returns false only if no edge of the polygon reaches into the box. The box then lies wholly inside or wholly
   * outside the polygon.
   */
  mayCross(polygon: number, [west, south, east, north]: Bounds): boolean {
    const { headers, starts, edges } = this;
    const header = polygon * HEADER_SIZE;
    const first = this.bandOf(header, Math.max(south, headers[header + 1]));
    const last = this.bandOf(header, Math.min(north, headers[header + 3]));
    for (let at = starts[first], end = starts[last + 1]; at < end; at += EDGE_SIZE) {
      if (edges[at + 1] > north || edges[at + 3] < south) continue;
      if (Math.min(edges[at], edges[at + 2]) <= east && Math.max(edges[at], edges[at + 2]) >= west)
        return true;
    }
    return false;
  }

  private bandOf(header: number, y: number): number {
    const { headers } = this;
    return (
      (headers[header + FIRST_BAND] +
        Math.floor((y - headers[header + 1]) * headers[header + BANDS_PER_DEGREE])) |
      0
    );
  }

  /** Counts each band's edges, and then puts them in place. */
  private addEdges(polygon: Polygon, header: number, firstBand: number, endBand: number): void {
    const { starts } = this;
    const forEachPlace = (visit: (band: number, low: number[], high: number[]) => void): void =>
      forEachEdge(polygon, (low, high) => {
        const last = Math.min(endBand - 1, this.bandOf(header, high[1]));
        for (let band = Math.max(firstBand, this.bandOf(header, low[1])); band <= last; band++)
          visit(band, low, high);
      });
    forEachPlace((band) => (starts[band + 1] += EDGE_SIZE));
    for (let band = firstBand; band < endBand; band++) starts[band + 1] += starts[band];
    const edges = (this.edges = withRoom(this.edges, starts[endBand]));
    const places = starts.slice(firstBand, endBand);
    forEachPlace((band, low, high) => {
      const at = (places[band - firstBand] += EDGE_SIZE) - EDGE_SIZE;
      edges[at] = low[0];
      edges[at + 1] = low[1];
      edges[at + 2] = high[0];
      edges[at + 3] = high[1];
    });
  }
}
