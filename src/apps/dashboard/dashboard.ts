import type { Point } from 'maplibre-gl';
import { type LayerInfo, requestJson, withQuery } from '../live/api.js';
import { type Choices, readChoices, token, writeChoices } from './address-bar.js';
import { AreaPanel } from './area-panel.js';
import { drawAxes } from './axes.js';
import type { BaseMap } from './base-map.js';
import { connectControls } from './controls.js';
import { element, picker, setChoices, setText } from './dom.js';
import { EntityPanel } from './entity-panel.js';
import { parseFilter, toggled, unfilteredNote } from './filter.js';
import { FilterPanel } from './filter-panel.js';
import { Fitter } from './fitter.js';
import { Inspector } from './inspector.js';
import { KeptLayers } from './kept-layers.js';
import { showLegend } from './legend.js';
import { parseKept } from './looks.js';
import { MapLayer } from './map-layer.js';
import { appearanceOf, showPickers } from './pickers.js';
import { Places } from './places.js';
import { Readout } from './readout.js';
import { RecordCount } from './record-count.js';
import { Statistics, showConnection } from './status-panel.js';
import { Timeline } from './timeline.js';

const TICK_MS = 1000;
const TICKS_PER_LISTING = 5;

export interface DashboardOptions {
  /** Whether the map may be moved to fit a layer. It is false while the position from the URL must be kept. */
  mayMove: boolean;
  /** Whether the basemap writes the names of places. */
  hasOwnNames: boolean;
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
  private readonly inspector: Inspector;
  private readonly places: Places;
  private readonly fitter: Fitter;
  private readonly count = new RecordCount();
  private shown?: MapLayer;
  private projection?: string;
  private generation?: string;
  private mayMove: boolean;

  constructor(
    private readonly base: BaseMap,
    { mayMove, hasOwnNames }: DashboardOptions,
  ) {
    const { map } = base;
    const choose = (choices: Choices): void => this.choose(choices);
    this.mayMove = mayMove;
    this.fitter = new Fitter(base);
    this.readout = new Readout(map);
    this.places = new Places(map, !hasOwnNames, () => choose({ follow: undefined }));
    this.kept = new KeptLayers(map, choose);
    this.entities = new EntityPanel(map, choose);
    this.inspector = new Inspector(map, choose);
    // These come before the listeners of the area, so that the click that ends a drawing picks nothing.
    map.on('click', ({ point }) => this.pick(point));
    map.getCanvas().addEventListener('keydown', ({ key }) => {
      if (key === 'Enter') this.pick(map.project(map.getCenter()));
      else if (key === 'Escape') choose({ at: undefined });
    });
    this.area = new AreaPanel(map);
    map.on('move', () => drawAxes(map, this.shown?.live.info?.definition));
    map.on('moveend', () => this.showLoading());
    connectControls(choose, () => this.shown?.live.frame?.scale);
    element('fit').addEventListener('click', () => this.fit());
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

  /** Picks the entity at a pixel, or else inspects the bin or zone there. */
  private pick(pixel: Point): void {
    if (this.area.isDrawing) return;
    const entity = this.entities.idAt(pixel);
    const place = this.base.map.unproject(pixel).toArray();
    const at = place.map((degrees) => Number(degrees.toFixed(8))).join();
    this.choose(entity === undefined ? { at } : { entity, follow: undefined });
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
    this.shown = new MapLayer(this.base.map, name, () => this.onChange(), this.base.lowestLabels);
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
    const hadTimeline = !element('timeline').hidden;
    this.timeline.chart(timed.live, timed.output);
    if (!hadTimeline && !element('timeline').hidden) this.fitter.adjust();
    const times = this.timeline.timesFor(live);
    this.count.show(live, times.chosen);
    this.inspector.show(live, choices, times);
    this.filters.show(live, filter);
    this.entities.show(live, choices);
    this.area.show(live, choices.output, times);
    setText('unfiltered', live.info ? unfilteredNote(live.info, filter, shared.time) : '');
    this.showLoading();
  }

  private showLoading(): void {
    const live = this.shown?.live;
    element('loading').hidden = !live?.isLoading;
    setText('loading', live?.info?.definition.derive === undefined ? 'Loading' : 'Computing');
  }

  private onChange(): void {
    if (!this.shown) return;
    const { live } = this.shown;
    const { frame, info } = live;
    const choices = readChoices();
    const parts = { ramp: element('ramp'), ticks: element('ticks'), swatches: element('swatches') };
    showLegend(parts, live, appearanceOf(info, choices), (change) => this.choose(change));
    // The pointer reads the output, also where a dimension or three bands give the colours.
    this.readout.measure = appearanceOf(info, { ...choices, by: undefined, rgb: undefined }).measure;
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
    if (!this.count.isNarrowed)
      this.count.show(this.shown.live, this.timeline.timesFor(this.shown.live).chosen);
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
    this.places.show(!linear);
    this.base.followStrip(definition.index?.type === 'strip');
    drawAxes(this.base.map, definition);
    if (this.mayMove) this.fit();
  }

  private fit(): void {
    if (this.shown) void this.fitter.fit(this.shown.live);
  }
}
