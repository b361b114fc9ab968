import { type GeoJSONSource, LngLat, type Map as MapLibreMap } from 'maplibre-gl';
import { type DimensionValue, type LayerInfo, requestJson } from '../live/api.js';
import type { LiveLayer } from '../live/live-layer.js';
import type { Choices } from './address-bar.js';
import { drawBars, type Step } from './bar-chart.js';
import { create, element, setText, termsOf } from './dom.js';
import { valueName } from './filter.js';
import { coordinatesOf, coordinateText, degreesOf } from './layer-space.js';
import { brief, exact, rounded } from './numbers.js';
import { appearanceOf, measureOf } from './pickers.js';
import { Refresher } from './refresher.js';
import { themeColour } from './theme.js';
import { isWithin, timeText } from './time-text.js';
import type { Times } from './timeline.js';

const OUTLINE = 'tiletide-inspected';
const MOST_VALUES = 12;
const MOST_ROWS = 6;

interface Row {
  value: DimensionValue;
  count: number;
  total: number | null;
}

interface Inspection {
  geometry: { coordinates: number[][][][] };
  properties: {
    zone?: string;
    values: Record<string, number | string>;
    count?: number;
    breakdowns: Record<string, Row[]>;
    series?: Step[];
  };
}

interface Answer {
  features: Inspection[];
}

function parsePlace(text = ''): LngLat | undefined {
  const [lng, lat = NaN] = text.split(',').map(Number);
  return Math.abs(lng) <= 180 && Math.abs(lat) <= 90 ? new LngLat(lng, lat) : undefined;
}

/** Names a bin by its centre, no more precisely than its size allows. */
function binName(definition: LayerInfo['definition'], bin: Inspection | undefined): string {
  if (!bin) return 'No bin';
  const [[[lower, , upper]]] = bin.geometry.coordinates;
  const centre = (['x', 'y'] as const).map((axis, at) =>
    coordinateText(definition, axis, (lower[at] + upper[at]) / 2, upper[at] - lower[at]),
  );
  return `The bin at ${centre.join(', ')}`;
}

function tableOf(dimension: string, rows: Row[], output: string): HTMLElement {
  const figures = output === 'count' ? ['count'] : ['count', output];
  const lines = rows.slice(0, MOST_ROWS).map(({ value, count, total }) => {
    const cells = [brief(count), total === null ? '–' : brief(total)].slice(0, figures.length);
    const line = create('tr', {}, ...[valueName(value), ...cells].map((text) => create('td', {}, text)));
    line.style.setProperty('--share', `${(100 * count) / rows[0].count}%`);
    return line;
  });
  const more = rows.length - MOST_ROWS;
  return create(
    'table',
    {},
    create('tr', {}, ...[dimension, ...figures].map((text) => create('th', {}, text))),
    ...lines,
    ...(more > 0 ? [create('caption', {}, `and ${exact(more)} more`)] : []),
  );
}

/** Shows the values, the breakdowns and the trend of the bin or zone that was clicked. */
export class Inspector {
  private shown?: { live: LiveLayer; choices: Choices; times: Times };
  private trend: Step[] = [];
  private readonly figures = new Refresher<Answer>((answer) => this.draw(answer));
  private readonly history = new Refresher<Answer>((answer) => {
    this.trend = (answer instanceof Error ? undefined : answer.features.at(0)?.properties.series) ?? [];
    this.drawTrend();
  });

  constructor(
    private readonly map: MapLibreMap,
    choose: (choices: Choices) => void,
  ) {
    map.addSource(OUTLINE, { type: 'geojson', data: { type: 'FeatureCollection', features: [] } });
    const paint = { 'line-color': themeColour('text'), 'line-width': 2, 'line-gap-width': 1 };
    map.addLayer({ id: OUTLINE, type: 'line', source: OUTLINE, paint });
    element('inspector-close').addEventListener('click', () => choose({ at: undefined }));
  }

  /** Should be called periodically. It asks the server only if something may have changed. */
  show(live: LiveLayer, choices: Choices, times: Times): void {
    this.shown = { live, choices, times };
    const place = parsePlace(choices.at);
    const { info, frame, changes } = live;
    const isOpen = !!(place && info && frame);
    element('inspector').hidden = !isOpen;
    this.map.setLayoutProperty(OUTLINE, 'visibility', isOpen ? 'visible' : 'none');
    if (!isOpen) return;
    const { projection, time, derive } = info.definition;
    const spot = { point: coordinatesOf(place, projection).join(), zoom: frame.range.z };
    const url = live.queryUrl('inspect', spot);
    this.figures.refresh([url, changes], () => requestJson(url));
    // A derived layer would have to be computed anew for each step.
    const hasTrend = !!time && derive === undefined;
    element('trend').hidden = !hasTrend;
    if (!hasTrend) return;
    const trendUrl = live.queryUrl('inspect', {
      ...spot,
      time: times.charted,
      every: 'auto',
      smooth: undefined,
    });
    this.history.refresh([trendUrl, changes], () => requestJson(trendUrl));
    this.drawTrend();
  }

  private drawTrend(): void {
    const keys = this.shown?.live.info?.definition.time;
    if (!keys) return;
    const { trend } = this;
    drawBars(element('trend-bars'), trend, keys, isWithin(this.shown?.times.chosen, keys));
    const totals = trend.flatMap(({ total }) => total ?? []);
    const { measure } = appearanceOf(this.shown?.live.info, { output: this.shown?.choices.output });
    setText(
      'trend-caption',
      totals.length > 0 ? `Trend of ${measure}, up to ${brief(Math.max(...totals))}` : '',
    );
    setText(
      'trend-span',
      totals.length > 0 ? timeText(`${trend[0].from}/${trend[trend.length - 1].to}`, keys) : '',
    );
  }

  private draw(answer: Answer | Error): void {
    const { live, choices = {} } = this.shown ?? {};
    if (!live?.info) return;
    const { definition } = live.info;
    const [found, ...others] = answer instanceof Error ? [] : (answer.features as (Inspection | undefined)[]);
    const { zone, values = {}, count, breakdowns = {} } = found?.properties ?? {};
    const isSmooth = choices.smooth !== undefined;
    const entries = Object.entries(values).map(([output, value]): [string, string] => [
      isSmooth ? 'kernel density' : measureOf(definition, output),
      typeof value === 'string' ? value : rounded(value),
    ]);
    if (count !== undefined && !('count' in values))
      entries.unshift([measureOf(definition, 'count'), exact(count)]);
    const { output } = appearanceOf(live.info, { output: choices.output });
    setText('inspected', zone ?? (definition.zones ? 'No zone' : binName(definition, found)));
    element('inspected-values').replaceChildren(...termsOf(entries.slice(0, MOST_VALUES)));
    element('inspected-breakdowns').replaceChildren(
      ...Object.entries(breakdowns).flatMap(([name, rows]) =>
        rows.length > 0 ? [tableOf(name, rows, output)] : [],
      ),
    );
    const notes = [
      answer instanceof Error ? answer.message : entries.length === 0 && 'No data.',
      entries.length > MOST_VALUES && `It has ${entries.length - MOST_VALUES} more outputs.`,
      others.length > 0 && `Also here: ${others.map((other) => other?.properties.zone).join(', ')}.`,
    ];
    setText('inspected-note', notes.filter(Boolean).join(' '));
    const coordinates = (found?.geometry.coordinates ?? [])
      .flat()
      .map((ring) => ring.map((corner) => degreesOf(corner, definition.projection)));
    this.map.getSource<GeoJSONSource>(OUTLINE)?.setData({ type: 'MultiLineString', coordinates });
  }
}
