import type { Bounds } from '../../core/pyramid/grid.js';
import { type LayerInfo, requestJson, withQuery } from '../live/api.js';
import { type Choices, layerUrl, readChoices, token, writeChoices } from './address-bar.js';
import { AreaPanel } from './area-panel.js';
import { drawAxes } from './axes.js';
import type { BaseMap } from './base-map.js';
import { connectControls } from './controls.js';
import { element, picker, setChoices, setText } from './dom.js';
import { EntityPanel, MARKERS } from './entity-panel.js';
import { parseFilter, toggled, unfilteredNote } from './filter.js';
import { FilterPanel } from './filter-panel.js';
import { KeptLayers } from './kept-layers.js';
import { describedFrame, showLegend } from './legend.js';
import { parseKept } from './looks.js';
import { MapLayer } from './map-layer.js';
import { appearanceOf, showPickers } from './pickers.js';
import { Readout } from './readout.js';
import { Statistics, showConnection } from './status-panel.js';
import { Timeline } from './timeline.js';

const TICK_MS = 1000;
const TICKS_PER_LISTING = 5;
const INHABITED_WORLD: Bounds = [-170, -56, 180, 74];

interface TileJson {
  bounds: Bounds;
  view_bounds?: Bounds;
  data_bounds?: Bounds;
  minzoom: number;
  maxzoom: number;
}

/** Ties the map and the panel to the layer and the style that the URL names. */
export class Dashboard {
  private readonly readout: Readout;
  private readonly figures = new Statistics();
  private readonly area: AreaPanel;
  private readonly timeline = new Timeline(() => this.showChoices());
  private readonly filters = new FilterPanel((dimension, value) =>
    this.choose({ filter: toggled(parseFilter(readChoices().filter), dimension, value) }),
  );
  private readonly kept: KeptLayers;
  private readonly entities: EntityPanel;
  private shown?: MapLayer;
  private projection?: string;
  private generation?: string;

  constructor(
    private readonly base: BaseMap,
    /** Whether the map may be moved to fit a layer. It is false while the position from the URL must be kept. */
    private mayMove: boolean,
  ) {
    this.readout = new Readout(base.map);
    const choose = (choices: Choices): void => this.choose(choices);
    this.kept = new KeptLayers(base.map, choose);
    this.entities = new EntityPanel(base.map, choose);
    this.area = new AreaPanel(base.map);
    base.map.on('move', () => drawAxes(base.map, this.shown?.live.info?.definition));
    base.map.on('moveend', () => this.showLoading());
    connectControls(choose, () => this.shown?.live.frame?.scale);
    element('fit').addEventListener('click', () => void this.fit());
    addEventListener('hashchange', () => this.apply(readChoices()));
  }

  async run(): Promise<never> {
    for (let tick = 0; ; tick++) {
      if (!this.shown || tick % TICKS_PER_LISTING === 0) await this.listLayers();
      const info = this.shown?.live.info;
      if (info) this.figures.show(info);
      this.timeline.refresh();
      this.showChoices();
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

  private choose(choices: Choices): void {
    writeChoices(choices);
    this.apply(readChoices());
  }

  private apply({ layer, time }: Choices): void {
    if (layer === undefined) return;
    if (this.shown?.name !== layer) this.show(layer);
    this.timeline.show(time);
    this.showChoices();
    this.onChange();
  }

  private show(name: string): void {
    this.mayMove ||= this.shown !== undefined;
    this.shown?.remove();
    this.shown = new MapLayer(this.base.map, name, () => this.onChange(), MARKERS);
    this.readout.live = this.shown.live;
    document.title = `${name} · Tiletide`;
    setChoices(
      'layer',
      [...picker('layer').options].map(({ value }) => value),
      name,
    );
  }

  /** Brings the layers and the panels in line with the link, and with the time that a playback has reached. */
  private showChoices(): void {
    const { shown } = this;
    if (!shown) return;
    const { live } = shown;
    const choices = readChoices();
    const shared = { time: this.timeline.time, filter: choices.filter };
    const filter = parseFilter(choices.filter);
    shown.show(choices, shared);
    const others = this.kept.show(parseKept(choices.kept), shared, shown);
    const timed = [shown, ...others].find((layer) => layer.live.info?.definition.time) ?? shown;
    this.timeline.chart(timed.live, timed.output);
    this.filters.show(live, filter);
    this.entities.show(live, choices);
    this.area.show(live, choices.output, live.info?.definition.time && shared.time);
    setText('unfiltered', live.info ? unfilteredNote(live.info, filter, shared.time) : '');
    this.showLoading();
  }

  private showLoading(): void {
    element('loading').hidden = !this.shown?.live.isLoading;
  }

  private onChange(): void {
    if (!this.shown) return;
    const { live } = this.shown;
    const { frame, info } = live;
    const choices = readChoices();
    const { output, colormap, labels } = appearanceOf(info, choices);
    const parts = { ramp: element('ramp'), ticks: element('ticks'), swatches: element('swatches') };
    showLegend(
      parts,
      describedFrame(live),
      colormap,
      output === 'count' && choices.smooth === undefined,
      labels,
    );
    setText('level', frame && !info?.definition.zones ? `Level ${frame.range.z}` : '');
    this.showLoading();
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
      this.showChoices();
    }
    // Layers in the same projection share a view, so that they can be compared.
    const projection = JSON.stringify([info.definition.projection, info.definition.index?.type === 'strip']);
    if (projection === this.projection) return;
    this.projection = projection;
    this.enter(info);
  }

  private enter({ definition }: LayerInfo): void {
    const linear = definition.projection.type === 'linear';
    document.body.classList.toggle('linear', linear);
    this.base.showWorld(!linear);
    this.base.followStrip(definition.index?.type === 'strip');
    drawAxes(this.base.map, definition);
    if (this.mayMove) void this.fit();
  }

  private async fit(): Promise<void> {
    const { projection, shown } = this;
    if (!shown?.live.info) return;
    const { name, definition, streaming } = shown.live.info;
    const linear = definition.projection.type === 'linear';
    const url = withQuery(`${layerUrl(name)}/tilejson.json`, { where: shown.live.where, token });
    const tileJson = await requestJson<TileJson>(url).catch(() => undefined);
    // The map stays where it is if the request failed, or if the projection changed in the meantime.
    if (!tileJson || projection !== this.projection) return;
    // A streaming linear layer may come to fill its bounds, wherever its first points lie.
    const extent = linear && streaming ? undefined : (tileJson.view_bounds ?? tileJson.data_bounds);
    this.base.fit(extent ?? (linear ? tileJson.bounds : INHABITED_WORLD), tileJson, linear);
  }
}
