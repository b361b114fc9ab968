import {
  Map as MapLibreMap,
  NavigationControl,
  ScaleControl,
  type StyleSpecification,
  LngLat,
  MercatorCoordinate,
} from 'maplibre-gl';
import { MAX_LATITUDE } from '../../core/pyramid/axis.js';
import type { Bounds } from '../../core/pyramid/grid.js';
import { AXIS_MARGIN } from './axes.js';
import { create, element } from './dom.js';

const MIN_ZOOM = -1.5;
const MAX_ZOOM = 24;
/** The deepest level that can be shown whole. Deeper levels have too many tiles. */
const WHOLE_LEVEL = 3;

const clamp = (value: number, min: number, max: number): number => Math.min(max, Math.max(min, value));

/** Returns the latitude that lies half a tile above the bottom of the Mercator square. */
function stripLatitude(zoom: number): number {
  return new MercatorCoordinate(0, 1 - Math.min(0.5, 2 ** -(zoom + 1))).toLngLat().lat;
}

/** The map under the live layer: outlines or a basemap for the world, and nothing for a linear layer. */
export class BaseMap {
  readonly map: MapLibreMap;
  private followsStrip = false;
  private worldLayers: string[] = [];

  constructor() {
    this.map = new MapLibreMap({
      container: 'map',
      hash: 'map',
      center: [0, 20],
      zoom: 1,
      minZoom: MIN_ZOOM,
      maxZoom: MAX_ZOOM,
      maxPitch: 0,
      dragRotate: false,
      renderWorldCopies: false,
      attributionControl: { compact: false },
      // MapLibre's default constraint makes the Mercator square fill the window, so a whole layer would never be in
      // view.
      transformConstrain: ({ lng, lat }, zoom) => ({
        center: new LngLat(
          clamp(lng, -180, 180),
          this.followsStrip ? stripLatitude(zoom) : clamp(lat, -MAX_LATITUDE, MAX_LATITUDE),
        ),
        zoom: clamp(zoom, MIN_ZOOM, MAX_ZOOM),
      }),
    });
    this.map.touchZoomRotate.disableRotation();
    this.map.keyboard.disableRotation();
    const search = create('div', { className: 'maplibregl-ctrl' }, element('place-finder'));
    this.map.addControl({ onAdd: () => search, onRemove: () => search.remove() });
    this.map.addControl(new NavigationControl({ showCompass: false }));
    const fitting = create('div', { className: 'maplibregl-ctrl maplibregl-ctrl-group' }, element('fit'));
    this.map.addControl({ onAdd: () => fitting, onRemove: () => fitting.remove() });
    this.map.addControl(new ScaleControl(), 'top-right');
  }

  /** Throws if MapLibre finds the style invalid. */
  load(style: StyleSpecification): Promise<void> {
    const { map } = this;
    this.worldLayers = style.layers.filter(({ layout }) => layout?.visibility !== 'none').map(({ id }) => id);
    return new Promise((resolve, reject) => {
      void map.once('style.load', () => resolve());
      void map.once('error', ({ error }: { error: Error }) => reject(error));
      map.setStyle(style, { diff: false });
    });
  }

  /**
   * Keeps the view on a strip layer, or releases it. A strip is the bottom row of tiles, so the view then moves only
   * sideways.
   */
  followStrip(follows: boolean): void {
    this.followsStrip = follows;
    // The constraint takes effect only with a move.
    if (follows) this.map.setCenter([this.map.getCenter().lng, stripLatitude(this.map.getZoom())]);
  }

  /** The id of the lowest layer of labels, under which the data belongs. */
  get lowestLabels(): string | undefined {
    return this.map.getLayersOrder().find((id) => this.map.getLayer(id)?.type === 'symbol');
  }

  showWorld(visible: boolean): void {
    for (const id of this.worldLayers)
      this.map.setLayoutProperty(id, 'visibility', visible ? 'visible' : 'none');
  }

  /** Draws the outlines over the layer too if it is a surface, which would otherwise hide them. */
  outlineOver(isSurface: boolean): void {
    const under = isSurface ? this.lowestLabels : 'land';
    for (const id of this.worldLayers) if (id.endsWith('-over-surface')) this.map.moveLayer(id, under);
  }

  /** Brings a box into view, keeping it clear of the panel and the timeline where they overlay the map. */
  fit(bounds: Bounds, levels: { minzoom: number; maxzoom: number }, withAxes: boolean): void {
    const { map } = this;
    const panel = element('panel');
    const axes = withAxes ? AXIS_MARGIN : { left: 0, bottom: 0 };
    const covered =
      getComputedStyle(panel).position === 'absolute' ? panel.getBoundingClientRect().right : axes.left;
    const margin = Math.min(48, innerWidth / 20);
    const timeline = element('timeline');
    const isOverlaid = !timeline.hidden && getComputedStyle(timeline).position === 'absolute';
    const below = isOverlaid ? innerHeight - timeline.getBoundingClientRect().top - margin / 2 : axes.bottom;
    const padding = { top: margin, right: margin, bottom: margin + below, left: covered + margin / 2 };
    // On a phone the panel has just taken part of the height, so the map must measure itself again.
    map.resize();
    map.fitBounds(bounds, { padding, maxZoom: levels.maxzoom + 1, animate: false });
    if (levels.minzoom > WHOLE_LEVEL && map.getZoom() < levels.minzoom - 1) map.setZoom(levels.minzoom - 1);
  }
}
