// The layers that stay on the map under the chosen one. They share its time and its filter.
import type { Map as MapLibreMap } from 'maplibre-gl';
import { entryOf } from '../../support/arrays.js';
import type { LayerInfo } from '../live/api.js';
import { type Choices, readChoices } from './address-bar.js';
import { create, element, setChildren } from './dom.js';
import { parseFilter, unfilteredNote } from './filter.js';
import { showLegend } from './legend.js';
import { type Kept, keptText, parseKept } from './looks.js';
import { MapLayer, type Shared } from './map-layer.js';
import { appearanceOf } from './pickers.js';

type Choose = (choices: Choices) => void;
/** Gives the list of kept layers anew. `at` is the index of the one that is changed. */
type Edit = (kept: Kept[], at: number) => Kept[];

/** A kept layer on the map, and its row in the panel. */
class KeptRow {
  readonly layer: MapLayer;
  readonly element: HTMLElement;
  private readonly measure = create('span');
  private readonly note = create('p', { className: 'note' });
  private readonly opacity = create('input', { type: 'range', min: '0', max: '1', step: '0.05' });
  private readonly legend = {
    ramp: create('div', { className: 'ramp' }),
    ticks: create('div', { className: 'ticks' }),
    swatches: create('ul', { className: 'swatches' }),
  };
  private shown: { look: Choices; shared: Shared; fits: boolean } = { look: {}, shared: {}, fits: true };

  constructor(
    map: MapLibreMap,
    name: string,
    private readonly choose: Choose,
  ) {
    this.layer = new MapLayer(map, name, () => this.draw());
    const button = (text: string, label: string, edit: Edit): HTMLElement =>
      create(
        'button',
        { type: 'button', title: label, ariaLabel: label, onclick: () => this.change(edit) },
        text,
      );
    this.opacity.ariaLabel = `Opacity of ${name}`;
    this.opacity.oninput = (): void =>
      this.change((kept, at) => kept.with(at, { ...kept[at], opacity: this.opacity.value }));
    const controls = [
      create('strong', {}, name),
      this.opacity,
      button('↑', `Raise ${name}`, (kept, at) =>
        kept.toSpliced(at, 1).toSpliced(Math.max(0, at - 1), 0, kept[at]),
      ),
      button('×', `Remove ${name}`, (kept, at) => kept.toSpliced(at, 1)),
    ];
    this.element = create(
      'li',
      {},
      create('div', { className: 'row' }, ...controls),
      this.measure,
      ...Object.values(this.legend),
      this.note,
    );
  }

  show(look: Kept, shared: Shared, chosen: LayerInfo | undefined): void {
    const own = this.layer.live.info?.definition.projection;
    const fits = !chosen || !own || JSON.stringify(own) === JSON.stringify(chosen.definition.projection);
    this.shown = { look, shared, fits };
    this.layer.show({ ...look, opacity: fits ? look.opacity : '0' }, shared);
    this.opacity.value = look.opacity ?? '1';
    this.draw();
  }

  private change(edit: Edit): void {
    const kept = parseKept(readChoices().kept);
    const at = kept.findIndex(({ layer }) => layer === this.layer.name);
    this.choose({ kept: keptText(edit(kept, at)) });
  }

  private draw(): void {
    const { live } = this.layer;
    const { info, problem } = live;
    const { look, shared, fits } = this.shown;
    const appearance = appearanceOf(info, { ...look, filter: shared.filter });
    // A category's output belongs to this layer, but a filter to all.
    showLegend(this.legend, live, appearance, (change) =>
      'filter' in change
        ? this.choose(change)
        : this.change((kept, at) => kept.with(at, { ...kept[at], ...change })),
    );
    this.measure.textContent = appearance.measure;
    const unfiltered = info ? unfilteredNote(info, parseFilter(shared.filter), shared.time) : '';
    this.note.textContent = problem ?? (fits ? unfiltered : 'Hidden, since it has other axes');
  }
}

export class KeptLayers {
  private readonly rows = new Map<string, KeptRow>();

  constructor(
    private readonly map: MapLibreMap,
    private readonly choose: Choose,
  ) {}

  /** Returns the layers that it shows, from the top down. */
  show(kept: Kept[], shared: Shared, chosen: MapLayer): MapLayer[] {
    const { map, rows } = this;
    const others = kept.filter(({ layer }) => layer !== chosen.name);
    for (const [name, { layer }] of rows)
      if (!others.some((other) => other.layer === name)) {
        layer.remove();
        rows.delete(name);
      }
    let above = chosen;
    const shown = others.map((look) => {
      const row = entryOf(rows, look.layer, () => new KeptRow(map, look.layer, this.choose));
      row.show(look, shared, chosen.live.info);
      row.layer.moveUnder(above);
      above = row.layer;
      return row;
    });
    setChildren(
      element('kept'),
      shown.map((row) => row.element),
    );
    return shown.map(({ layer }) => layer);
  }
}
