import { type GeoJSONSource, LngLat, type Map as MapLibreMap, MercatorCoordinate } from 'maplibre-gl';
import { readChoices, writeChoices } from './address-bar.js';
import { themeColour } from './theme.js';

const SOURCE = 'tiletide-sketch';
/** A click this near to the first or the last corner closes the polygon. */
const CLOSING_PIXELS = 10;
const PIECES_PER_EDGE = 16;

function parseCorners(text = ''): LngLat[] {
  const numbers = text.split(',').map(Number);
  const isSound =
    numbers.length >= 6 &&
    numbers.length % 2 === 0 &&
    numbers.every((number, at) => Math.abs(number) <= (at % 2 ? 90 : 360));
  return isSound ? numbers.flatMap((lng, at) => (at % 2 ? [] : [new LngLat(lng, numbers[at + 1])])) : [];
}

/** Lets the user draw a polygon on the map, one corner with each click. */
export class Sketcher {
  isDrawing = false;
  private corners: LngLat[] = [];
  private linked?: string;

  constructor(
    private readonly map: MapLibreMap,
    private readonly onChange: () => void,
  ) {
    map.addSource(SOURCE, { type: 'geojson', data: { type: 'FeatureCollection', features: [] } });
    map.addLayer({
      id: SOURCE,
      type: 'line',
      source: SOURCE,
      paint: { 'line-color': themeColour('focus'), 'line-width': 2 },
    });
    map.on('click', ({ lngLat, point }) => {
      if (!this.isDrawing) return;
      const ends = [...this.corners.slice(0, 1), ...this.corners.slice(-1)];
      if (ends.some((corner) => map.project(corner).dist(point) < CLOSING_PIXELS)) this.finish();
      else this.corners.push(lngLat);
      this.draw();
    });
    map.on('mousemove', ({ lngLat }) => this.isDrawing && this.draw(lngLat));
    map.on('dblclick', (event) => this.corners.length > 0 && event.preventDefault());
    addEventListener('keydown', ({ key, target }) => {
      if (!this.isDrawing) return;
      if (key === 'Escape') this.reset(false);
      else if (key === 'Enter' && target === map.getCanvas()) this.finish();
      else if (key === ' ' && target === map.getCanvas()) this.corners.push(map.getCenter());
      this.draw();
    });
  }

  /**
   * The finished polygon, if there is one. Its edges are split into short pieces, because they are straight on the
   * screen but not in degrees.
   */
  get ring(): LngLat[] | undefined {
    if (this.isDrawing || this.corners.length === 0) return undefined;
    const corners = this.corners.map((corner) => MercatorCoordinate.fromLngLat(corner));
    return corners.flatMap((from, index) => {
      const to = corners[(index + 1) % corners.length];
      return Array.from({ length: PIECES_PER_EDGE }, (_, piece) => {
        const share = piece / PIECES_PER_EDGE;
        return new MercatorCoordinate(
          from.x + share * (to.x - from.x),
          from.y + share * (to.y - from.y),
        ).toLngLat();
      });
    });
  }

  /** Takes on the polygon of the link. */
  restore(): void {
    const { area } = readChoices();
    if (this.isDrawing || area === this.linked) return;
    this.linked = area;
    this.corners = parseCorners(area);
    this.map.moveLayer(SOURCE);
    this.draw();
  }

  reset(isDrawing: boolean): void {
    this.corners = [];
    this.setDrawing(isDrawing);
    if (isDrawing) this.map.moveLayer(SOURCE).getCanvas().focus();
  }

  private finish(): void {
    if (this.corners.length >= 3) this.setDrawing(false);
  }

  private setDrawing(isDrawing: boolean): void {
    this.isDrawing = isDrawing;
    this.linked =
      this.corners
        .flatMap((corner) => corner.toArray().map((degrees) => Number(degrees.toFixed(7))))
        .join() || undefined;
    writeChoices({ area: this.linked });
    this.map.getCanvas().style.cursor = isDrawing ? 'crosshair' : '';
    this.draw();
    this.onChange();
  }

  private draw(pointer?: LngLat): void {
    const last = this.isDrawing ? pointer : this.corners.at(0);
    const coordinates = [...this.corners, ...(last ? [last] : [])].map((corner) => corner.toArray());
    this.map.getSource<GeoJSONSource>(SOURCE)?.setData({ type: 'LineString', coordinates });
  }
}
