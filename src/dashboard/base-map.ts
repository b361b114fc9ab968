import { Map as MapLibreMap, NavigationControl, type StyleSpecification, LngLat } from 'maplibre-gl';
import { MAX_LATITUDE } from '../pyramid/axis.js';
import type { Bounds } from '../pyramid/grid.js';
import { element } from './dom.js';

const [MIN_ZOOM, MAX_ZOOM] = [-1.5, 24];
const CREDIT = 'Outlines: Natural Earth';

const clamp = (value: number, min: number, max: number): number => Math.min(max, Math.max(min, value));

function styleOf(basemap: string | undefined): StyleSpecification {
  if (basemap) {
    return {
      version: 8,
      sources: { basemap: { type: 'raster', tiles: [basemap], tileSize: 256 } },
      layers: [{ id: 'basemap', type: 'raster', source: 'basemap' }],
    };
  }
  const outline = (name: string): { type: 'geojson'; data: string; attribution: string } => ({
    type: 'geojson',
    data: new URL(`${name}.json`, location.href).href,
    attribution: CREDIT,
  });
  return {
    version: 8,
    sources: { land: outline('land'), borders: outline('borders') },
    layers: [
      {
        id: 'land',
        type: 'fill',
        source: 'land',
        paint: { 'fill-color': '#151b2b', 'fill-antialias': false },
      },
      {
        id: 'borders',
        type: 'line',
        source: 'borders',
        paint: { 'line-color': '#2b344b', 'line-width': 0.8 },
      },
    ],
  };
}

/** The map under the live layer: outlines or a basemap for the world, and nothing for a linear layer. */
export class BaseMap {
  readonly map: MapLibreMap;
  private readonly worldLayers: string[];

  constructor(basemap: string | undefined) {
    const style = styleOf(basemap);
    this.worldLayers = style.layers.map(({ id }) => id);
    this.map = new MapLibreMap({
      container: 'map',
      style,
      hash: 'map',
      center: [0, 20],
      zoom: 1,
      minZoom: MIN_ZOOM,
      maxZoom: MAX_ZOOM,
      maxPitch: 0,
      dragRotate: false,
      renderWorldCopies: false,
      attributionControl: { compact: false },
      // By default the square must fill the window, and then a whole layer is never in view.
      transformConstrain: ({ lng, lat }, zoom) => ({
        center: new LngLat(clamp(lng, -180, 180), clamp(lat, -MAX_LATITUDE, MAX_LATITUDE)),
        zoom: clamp(zoom, MIN_ZOOM, MAX_ZOOM),
      }),
    });
    this.map.touchZoomRotate.disableRotation();
    this.map.keyboard.disableRotation();
    this.map.addControl(new NavigationControl({ showCompass: false }));
  }

  showWorld(visible: boolean): void {
    for (const id of this.worldLayers)
      this.map.setLayoutProperty(id, 'visibility', visible ? 'visible' : 'none');
  }

  /** Brings a box into view, beside the panel where that lies over the map. */
  fit(bounds: Bounds, maxZoom: number): void {
    const panel = element('panel');
    const left = getComputedStyle(panel).position === 'absolute' ? panel.getBoundingClientRect().right : 0;
    const margin = Math.min(48, innerWidth / 20);
    this.map.fitBounds(bounds, {
      padding: { top: margin, right: margin, bottom: margin, left: left + margin / 2 },
      maxZoom,
      animate: false,
    });
  }
}
