import type { Bounds } from '../../core/pyramid/grid.js';
import { type LayerInfo, requestJson, withQuery } from '../live/api.js';
import { LiveLayer } from '../live/live-layer.js';
import { addToMapLibre } from '../live/maps.js';
import { type Choices, readChoices, token, writeChoices } from './address-bar.js';
import { AreaPanel } from './area-panel.js';
import { drawAxes } from './axes.js';
import type { BaseMap } from './base-map.js';
import { element, picker, setChoices, setText } from './dom.js';
import { showLegend } from './legend.js';
import { appearanceOf, showPickers } from './pickers.js';
import { Readout } from './readout.js';
import { Statistics, showConnection } from './status-panel.js';
import { Timeline } from './timeline.js';

const TICK_MS = 1000;
const TICKS_PER_LISTING = 5;
const INHABITED_WORLD: Bounds = [-170, -56, 180, 74];

interface TileJson {
  bounds: Bounds;
  data_bounds?: Bounds;
  minzoom: number;
  maxzoom: number;
}

const layerUrl = (name: string): string => new URL(`layers/${encodeURIComponent(name)}`, location.href).href;

/** Ties the map and the panel to the layer and the style that the URL names. */
export class Dashboard {
  private readonly readout: Readout;
  private readonly figures = new Statistics();
  private readonly area: AreaPanel;
  private readonly timeline = new Timeline(() => this.showArea());
  private shown?: { name: string; live: LiveLayer; remove: () => void };
  private projection?: string;
  private generation?: string;

  constructor(
    private readonly base: BaseMap,
    /** Whether the map may be moved to fit a layer. It is false while the position from the URL must be kept. */
    private mayMove: boolean,
  ) {
    this.readout = new Readout(base.map);
    this.area = new AreaPanel(base.map);
    base.map.on('move', () => drawAxes(base.map, this.shown?.live.info?.definition));
    for (const name of ['layer', 'output', 'colormap', 'scale'] as const) {
      picker(name).addEventListener('change', () => {
        // Another layer may lack this output or this time, and has its own default scale.
        writeChoices({
          ...(name === 'layer' ? { output: undefined, scale: undefined, time: undefined } : {}),
          ...(name === 'layer' || name === 'output' ? { smooth: undefined } : {}),
          [name]: picker(name).value,
        });
        this.apply(readChoices());
      });
    }
    element('smooth').addEventListener('click', () => {
      writeChoices({ smooth: readChoices().smooth === undefined ? 'true' : undefined });
      this.apply(readChoices());
    });
    addEventListener('hashchange', () => this.apply(readChoices()));
  }

  async run(): Promise<never> {
    for (let tick = 0; ; tick++) {
      if (!this.shown || tick % TICKS_PER_LISTING === 0) await this.listLayers();
      const info = this.shown?.live.info;
      if (info) this.figures.show(info);
      this.timeline.refresh();
      this.area.refresh();
      await new Promise((resolve) => setTimeout(resolve, TICK_MS));
    }
  }

  private async listLayers(): Promise<void> {
    try {
      const names = (await requestJson<LayerInfo[]>(withQuery('layers', { token }))).map(({ name }) => name);
      const layer = readChoices().layer ?? names.at(0);
      if (layer === undefined) {
        showConnection('empty', 'There are no layers yet. Make one with tiletide build, add or run.');
        return;
      }
      element('details').hidden = false;
      setChoices('layer', names, layer);
      writeChoices({ layer });
      if (!this.shown) this.apply(readChoices());
    } catch (error) {
      // Once a layer is shown, it reports the state of the connection itself.
      if (!this.shown) showConnection('offline', (error as Error).message);
    }
  }

  private apply({ layer, output, colormap, scale, time, smooth }: Choices): void {
    if (layer === undefined) return;
    if (this.shown?.name !== layer) this.show(layer);
    if (!this.shown) return;
    this.shown.live.setStyle({ output, colormap, scale, smooth: smooth !== undefined });
    this.timeline.show(this.shown.live, output, time);
    this.onStatus();
  }

  private show(name: string): void {
    this.mayMove ||= this.shown !== undefined;
    this.shown?.live.close();
    this.shown?.remove();
    const live = (this.readout.live = new LiveLayer(layerUrl(name), { token }));
    this.shown = { name, live, remove: addToMapLibre(this.base.map, live) };
    document.title = `${name} · Tiletide`;
    setChoices(
      'layer',
      [...picker('layer').options].map(({ value }) => value),
      name,
    );
    live.addEventListener('status', () => this.onStatus());
    live.addEventListener('frame', () => this.onFrame());
    this.onFrame();
  }

  private showArea(): void {
    if (this.shown) this.area.show(this.shown.live, readChoices().output, this.timeline.time);
  }

  private onFrame(): void {
    const { frame, info } = this.shown?.live ?? {};
    const { output, colormap, labels } = appearanceOf(info, readChoices());
    showLegend(frame, colormap, output === 'count' && readChoices().smooth === undefined, labels);
    setText('level', frame && !info?.definition.zones ? `Level ${frame.range.z}` : '');
    this.onStatus();
    void this.readout.refresh();
  }

  private onStatus(): void {
    if (!this.shown) return;
    const { connection, problem, info, hasTilesInView } = this.shown.live;
    const hint =
      info && !hasTilesInView
        ? `Zoom in to see this layer, whose first level is ${info.definition.levels[0]}.`
        : undefined;
    showConnection(connection, problem ?? hint, info);
    for (const id of ['description', 'unzoned', 'figures', 'legend', 'styling']) element(id).hidden = !info;
    if (!info) return;
    this.figures.show(info);
    showPickers(info, readChoices());
    if (info.generation !== this.generation) {
      this.generation = info.generation;
      this.base.outlineOver(info.definition.derive !== undefined);
      this.timeline.refresh();
      this.area.refresh();
    }
    // Layers in the same projection share a view, so that they can be compared.
    const projection = JSON.stringify([info.definition.projection, info.definition.index?.type === 'strip']);
    if (projection === this.projection) return;
    this.projection = projection;
    void this.enter(info);
  }

  private async enter({ name, definition, streaming }: LayerInfo): Promise<void> {
    const linear = definition.projection.type === 'linear';
    document.body.classList.toggle('linear', linear);
    this.base.showWorld(!linear);
    this.base.followStrip(definition.index?.type === 'strip');
    drawAxes(this.base.map, definition);
    if (!this.mayMove) return;
    const { projection } = this;
    const url = withQuery(`${layerUrl(name)}/tilejson.json`, { token });
    const tileJson = await requestJson<TileJson>(url).catch(() => undefined);
    // The map stays where it is if the request failed, or if the projection changed in the meantime.
    if (!tileJson || projection !== this.projection) return;
    // A streaming linear layer may come to fill its bounds, wherever its first points lie.
    const extent = linear && streaming ? undefined : tileJson.data_bounds;
    this.base.fit(extent ?? (linear ? tileJson.bounds : INHABITED_WORLD), tileJson, linear);
  }
}
