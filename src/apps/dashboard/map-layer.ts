import type { Map as MapLibreMap } from 'maplibre-gl';
import { LiveLayer } from '../live/live-layer.js';
import { addToMapLibre } from '../live/maps.js';
import { type Choices, layerUrl, token } from './address-bar.js';
import { dimensionsOf, parseFilter, whereOf } from './filter.js';
import { THEME_RAMPS } from './theme.js';

/** The choices that hold for every layer on the map. */
export type Shared = Pick<Choices, 'time' | 'filter'>;

let layersMade = 0;

/** A live layer on the map. It takes as much of the page's time and filter as fits it. */
export class MapLayer {
  readonly live: LiveLayer;
  output?: string;
  private readonly id: string;
  private readonly takeOff: () => void;
  private shared: Shared = {};
  private style = '';

  /** `onChange` is called after each new frame or status. */
  constructor(
    private readonly map: MapLibreMap,
    readonly name: string,
    onChange: () => void,
    beforeId?: string,
  ) {
    this.id = `layer-${++layersMade}`;
    this.live = new LiveLayer(layerUrl(name), { token });
    this.takeOff = addToMapLibre(map, this.live, { id: this.id, beforeId });
    // What fits the layer is known only once its metadata has come.
    this.live.addEventListener('status', () => this.share());
    for (const event of ['status', 'frame']) this.live.addEventListener(event, onChange);
  }

  show(
    { output, rgb, colormap = THEME_RAMPS[0], scale, smooth, rescale, opacity, cells, by }: Choices,
    shared: Shared,
  ): void {
    const style = {
      output,
      rgb,
      colormap,
      scale,
      rescale,
      cellSize: Number(cells) || 1,
      smooth: smooth !== undefined,
    };
    // Setting a style makes the layer choose its scale anew.
    if (JSON.stringify(style) !== this.style) this.live.setStyle(style);
    this.style = JSON.stringify(style);
    const share = Number(opacity);
    this.map.setPaintProperty(this.id, 'raster-opacity', share >= 0 && share < 1 ? share : 1);
    this.output = output;
    this.live.setBy(smooth === undefined ? by : undefined);
    this.shared = shared;
    this.share();
  }

  moveUnder(other: MapLayer): void {
    const order = this.map.getLayersOrder();
    if (order[order.indexOf(other.id) - 1] !== this.id) this.map.moveLayer(this.id, other.id);
  }

  remove(): void {
    this.live.close();
    this.takeOff();
  }

  private share(): void {
    const { live, shared } = this;
    live.setTime(live.info?.definition.time && shared.time);
    live.setWhere(whereOf(parseFilter(shared.filter), dimensionsOf(live.info)));
  }
}
