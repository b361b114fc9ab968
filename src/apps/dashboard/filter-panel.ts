import { entryOf } from '../../support/arrays.js';
import { type DimensionValue, requestJson } from '../live/api.js';
import type { LiveLayer } from '../live/live-layer.js';
import { create, element, setChildren } from './dom.js';
import { dimensionsOf, type Filter, type FilterValue, valueName, whereOf } from './filter.js';
import { brief } from './numbers.js';
import { Refresher } from './refresher.js';

/** A dimension offers this many of its commonest values, besides those that are chosen. */
const MOST_VALUES = 12;

interface Row {
  value: DimensionValue;
  count: number;
}

type OnToggle = (dimension: string, value: FilterValue) => void;

/** One dimension's values, as buttons with their counts. */
class ValueList {
  readonly element: HTMLElement;
  private readonly list = create('div');
  private readonly more = create('small');
  private readonly buttons = new Map<FilterValue, HTMLButtonElement>();
  private counts?: Map<FilterValue, number>;
  private chosen: FilterValue[] = [];
  private readonly refresher = new Refresher<Row[]>((answer) => {
    // No filter can name the values that found no room.
    const rows =
      answer instanceof Error
        ? undefined
        : answer.flatMap(({ value, count }) => (value instanceof Object ? [] : [[value, count] as const]));
    this.counts = rows && new Map(rows);
    this.draw();
  });

  constructor(
    private readonly dimension: string,
    private readonly onToggle: OnToggle,
  ) {
    this.element = create('fieldset', {}, create('legend', {}, dimension), this.list);
  }

  show(live: LiveLayer, filter: Filter): void {
    const { dimension } = this;
    const dimensions = dimensionsOf(live.info);
    this.chosen = filter.get(dimension) ?? [];
    if (dimensions.includes(dimension) && live.info?.definition.derive === undefined) {
      // A dimension's counts follow the other dimensions alone, so that they show what a further choice would add.
      const where = whereOf(
        filter,
        dimensions.filter((other) => other !== dimension),
      );
      const url = live.queryUrl('breakdown', { by: dimension, where, output: undefined, smooth: undefined });
      this.refresher.refresh([url, live.changes], () => requestJson(url));
    } else this.counts = undefined;
    this.draw();
  }

  private draw(): void {
    const { counts, chosen, buttons } = this;
    // The order is that of the names, so that no button moves away from under the pointer.
    const values = [...new Set([...chosen, ...[...(counts?.keys() ?? [])].slice(0, MOST_VALUES)])].sort(
      (a, b) => String(a).localeCompare(String(b), undefined, { numeric: true }),
    );
    for (const value of buttons.keys()) if (!values.includes(value)) buttons.delete(value);
    const shown = values.map((value) => {
      const button = entryOf(buttons, value, () =>
        create(
          'button',
          { type: 'button', onclick: () => this.onToggle(this.dimension, value) },
          valueName(value),
          create('small'),
        ),
      );
      button.ariaPressed = String(chosen.includes(value));
      button.children[0].textContent = counts ? ` ${brief(counts.get(value) ?? 0)}` : '';
      return button;
    });
    const others = [...(counts?.keys() ?? [])].filter((value) => !values.includes(value)).length;
    this.more.textContent = `and ${brief(others)} rarer`;
    setChildren(this.list, others > 0 ? [...shown, this.more] : shown);
    this.element.hidden = shown.length === 0;
  }
}

/** Offers the values of the chosen layer's dimensions, and of any other that the filter names. */
export class FilterPanel {
  private readonly lists = new Map<string, ValueList>();
  private live?: LiveLayer;

  constructor(private readonly onToggle: OnToggle) {}

  /** Should be called periodically. It asks the server only if something may have changed. */
  show(live: LiveLayer, filter: Filter): void {
    if (live !== this.live) this.lists.clear();
    this.live = live;
    const lists = [...new Set([...dimensionsOf(live.info), ...filter.keys()])].map((dimension) =>
      entryOf(this.lists, dimension, () => new ValueList(dimension, this.onToggle)),
    );
    for (const list of lists) list.show(live, filter);
    setChildren(
      element('filters'),
      lists.map((list) => list.element),
    );
  }
}
