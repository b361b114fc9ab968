import type { Bounds } from '../../core/pyramid/grid.js';
import { requestJson, withQuery } from '../live/api.js';
import type { LiveLayer } from '../live/live-layer.js';
import { token } from './address-bar.js';
import type { BaseMap } from './base-map.js';

const INHABITED_WORLD: Bounds = [-170, -56, 180, 74];

interface TileJson {
  bounds: Bounds;
  view_bounds?: Bounds;
  data_bounds?: Bounds;
  minzoom: number;
  maxzoom: number;
}

/** Moves the map to where a layer's data is. */
export class Fitter {
  private turn = 0;
  private last?: { view: string; again: () => void };

  constructor(private readonly base: BaseMap) {}

  async fit({ url, info, where }: LiveLayer): Promise<void> {
    if (!info) return;
    const turn = ++this.turn;
    const linear = info.definition.projection.type === 'linear';
    const tileJson = await requestJson<TileJson>(withQuery(`${url}/tilejson.json`, { where, token })).catch(
      () => undefined,
    );
    // The map stays where it is if the request failed, or if another layer is to be fitted by now.
    if (!tileJson || turn !== this.turn) return;
    // A streaming linear layer may come to fill its bounds, wherever its first points lie.
    const extent = linear && info.streaming ? undefined : (tileJson.view_bounds ?? tileJson.data_bounds);
    const again = (): void => {
      this.base.fit(extent ?? (linear ? tileJson.bounds : INHABITED_WORLD), tileJson, linear);
      this.last = { view: this.view(), again };
    };
    again();
  }

  /** Fits the same data into the room that is left now, unless the map has been moved since. */
  adjust(): void {
    if (this.last?.view === this.view()) this.last.again();
  }

  private view(): string {
    const { map } = this.base;
    return JSON.stringify([map.getCenter(), map.getZoom()]);
  }
}
