import type { Map as MapLibreMap } from 'maplibre-gl';
import { requestJson, withQuery } from '../live/api.js';
import type { LiveLayer } from '../live/live-layer.js';
import { token } from './address-bar.js';
import { drawBars, type Step } from './bar-chart.js';
import { element, setText } from './dom.js';
import { coordinatesOf } from './layer-space.js';
import { brief } from './numbers.js';
import { Refresher } from './refresher.js';
import { Sketcher } from './sketcher.js';
import { isWithin } from './time-text.js';
import type { Times } from './timeline.js';

const STATISTICS = ['total', 'count', 'mean', 'max'] as const;

type Summary = Record<(typeof STATISTICS)[number], number | null> & {
  series?: (Step & { mean: number | null })[];
};

/** Shows statistics of a polygon drawn on a grid layer, both at the map's time and as a series over the timeline's span. */
export class AreaPanel {
  private readonly sketcher: Sketcher;
  private shown: { live?: LiveLayer; output?: string; time?: string; charted?: string } = {};
  private series: Step[] = [];
  private readonly figures = new Refresher<Summary>((answer) => {
    setText('area-problem', answer instanceof Error ? answer.message : '');
    for (const name of STATISTICS) {
      const value = answer instanceof Error ? null : answer[name];
      setText(`area-${name}`, value === null ? '–' : brief(value));
    }
  });
  private readonly history = new Refresher<Summary>((answer) => {
    if (answer instanceof Error) setText('area-problem', answer.message);
    this.series =
      answer instanceof Error
        ? []
        : (answer.series ?? []).map((step) => ({ ...step, total: step.total ?? step.mean }));
    this.drawSeries();
  });

  constructor(map: MapLibreMap) {
    const sketcher = (this.sketcher = new Sketcher(map, () => this.refresh()));
    element('draw').addEventListener('click', () => {
      sketcher.reset(!sketcher.isDrawing && !sketcher.ring);
      // The styling section is collapsed to make room for the results.
      if (sketcher.isDrawing) element('styling').removeAttribute('open');
    });
  }

  get isDrawing(): boolean {
    return this.sketcher.isDrawing;
  }

  show(live: LiveLayer, output: string | undefined, times: Times): void {
    this.shown = { live, output, time: times.chosen, charted: times.charted };
    this.sketcher.restore();
    this.refresh();
  }

  /** Updates the panel, and should be called periodically. It asks the server only if something may have changed. */
  refresh(): void {
    const { live, output, time, charted } = this.shown;
    const { ring, isDrawing } = this.sketcher;
    const definition = live?.info?.definition;
    element('area').hidden = !definition || !!definition.zones;
    element('area-hint').hidden = !isDrawing;
    element('area-results').hidden = !ring;
    element('area-series').toggleAttribute('hidden', !definition?.time);
    setText('draw', ring ? 'Clear the area' : isDrawing ? 'Cancel' : 'Draw an area');
    if (!live || !definition || !ring) return;
    const coordinates = [ring.map((corner) => coordinatesOf(corner, definition.projection))];
    const body = JSON.stringify({ type: 'Polygon', coordinates });
    const ask = (refresher: Refresher<Summary>, parameters: object): void => {
      const url = withQuery(`${live.url}/summary`, {
        output,
        level: live.frame?.range.z,
        where: live.where,
        token,
        ...parameters,
      });
      refresher.refresh([url, body, live.changes], () => requestJson(url, body));
    };
    ask(this.figures, { time });
    if (definition.time) ask(this.history, { time: charted, every: 'auto' });
    this.drawSeries();
  }

  private drawSeries(): void {
    const keys = this.shown.live?.info?.definition.time;
    if (keys) drawBars(element('area-series'), this.series, keys, isWithin(this.shown.time, keys));
  }
}
