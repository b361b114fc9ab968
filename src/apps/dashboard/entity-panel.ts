import type { GeoJSONSource, Map as MapLibreMap, Point, PointLike } from 'maplibre-gl';
import { MAX_LATITUDE } from '../../core/pyramid/axis.js';
import { RefusalError, requestJson, withQuery } from '../live/api.js';
import type { LiveLayer } from '../live/live-layer.js';
import { type Choices, token } from './address-bar.js';
import { element, setText, termsOf } from './dom.js';
import { exact } from './numbers.js';
import { Refresher } from './refresher.js';
import { themeColour } from './theme.js';

/** With more entities than this in view, the bins say more than markers would. */
const MOST_MARKERS = 500;
const SUGGESTIONS = 20;
const CLICK_PIXELS = 8;
const MARKERS = 'tiletide-markers';
const PICKED = 'tiletide-picked';

interface Entity {
  type: 'Feature';
  id: string;
  time?: string;
  geometry: { type: 'Point'; coordinates: [number, number] };
  properties: Record<string, unknown>;
}

interface Entities {
  features: Entity[];
  more: boolean;
}

function fieldsOf({ time, properties }: Entity): [name: string, value: unknown][] {
  const fields = Object.entries(properties);
  if (time === undefined) return fields;
  return [
    ['last report', new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'long' })],
    ...fields,
  ];
}

function valueText(value: unknown): string {
  if (value === null) return '–';
  return typeof value === 'number' ? exact(value) : typeof value === 'string' ? value : JSON.stringify(value);
}

/** Marks the entities in view, finds one by its id, and shows or follows the one that is picked. */
export class EntityPanel {
  private live?: LiveLayer;
  private choices: Choices = {};
  private latest?: Entity;
  private readonly search = element('search') as HTMLInputElement;
  private readonly markers = new Refresher<Entities>((answer) => {
    const isFailure = answer instanceof Error;
    this.mark(MARKERS, isFailure || answer.more ? [] : answer.features);
    setText(
      'in-view',
      isFailure
        ? answer.message
        : answer.more
          ? 'Zoom in to see each one'
          : `${answer.features.length} in view`,
    );
  });
  private readonly suggestions = new Refresher<Entities>((answer) => {
    const ids = answer instanceof Error ? [] : answer.features.map(({ id }) => id);
    element('ids').replaceChildren(...ids.map((id) => new Option(id)));
  });
  private readonly picked = new Refresher<Entity>((answer) => this.showPicked(answer));

  constructor(
    private readonly map: MapLibreMap,
    choose: (choices: Choices) => void,
  ) {
    for (const [id, radius, colour] of [
      [MARKERS, 4, 'text'],
      [PICKED, 7, 'focus'],
    ] as const) {
      map.addSource(id, { type: 'geojson', data: { type: 'FeatureCollection', features: [] } });
      const paint = {
        'circle-radius': radius,
        'circle-color': themeColour(colour),
        'circle-stroke-width': 1.5,
        'circle-stroke-color': themeColour('sea'),
      };
      map.addLayer({ id, type: 'circle', source: id, paint });
    }
    const letGo = (): unknown => this.choices.follow !== undefined && choose({ follow: undefined });
    map.on('dragstart', letGo);
    map.getCanvas().addEventListener('keydown', ({ key }) => key.startsWith('Arrow') && letGo());
    map.on('moveend', () => this.refresh());
    this.search.addEventListener('input', () => {
      const url = this.urlOf('', { prefix: this.search.value, limit: SUGGESTIONS });
      this.suggestions.refresh([url], () => requestJson(url));
    });
    this.search.addEventListener('change', () => {
      const entity = this.search.value.trim() || undefined;
      choose({ entity, follow: entity && 'true' });
    });
    element('follow-entity').addEventListener('click', () =>
      choose({ follow: this.choices.follow === undefined ? 'true' : undefined }),
    );
  }

  show(live: LiveLayer, choices: Choices): void {
    if (choices.entity !== this.choices.entity) this.search.value = choices.entity ?? '';
    this.live = live;
    this.choices = choices;
    this.refresh();
  }

  /** Gives the id of an entity whose marker is at a pixel. */
  idAt({ x, y }: Point): string | undefined {
    const box: [PointLike, PointLike] = [
      [x - CLICK_PIXELS, y - CLICK_PIXELS],
      [x + CLICK_PIXELS, y + CLICK_PIXELS],
    ];
    return this.map.queryRenderedFeatures(box, { layers: [MARKERS] }).at(0)?.properties.id as
      string | undefined;
  }

  private get hasEntities(): boolean {
    const definition = this.live?.info?.definition;
    return !!definition?.entities && definition.projection.type === 'webmercator';
  }

  private refresh(): void {
    const { live, map, hasEntities } = this;
    const { entity, follow } = this.choices;
    element('entities').hidden = !hasEntities;
    element('entity').hidden = entity === undefined;
    element('follow-entity').ariaPressed = String(follow !== undefined);
    map.setLayoutProperty(MARKERS, 'visibility', hasEntities ? 'visible' : 'none');
    map.setLayoutProperty(PICKED, 'visibility', hasEntities && entity !== undefined ? 'visible' : 'none');
    if (!live || !hasEntities) return;
    const view = map.getBounds();
    const bbox = [
      Math.max(-180, view.getWest()),
      view.getSouth(),
      Math.min(180, view.getEast()),
      view.getNorth(),
    ].join();
    const inView = this.urlOf('', { bbox, limit: MOST_MARKERS, where: live.where });
    this.markers.refresh([inView, live.changes], () => requestJson(inView));
    if (entity === undefined) return;
    const url = this.urlOf(`/${encodeURIComponent(entity)}`, {});
    this.picked.refresh([url, live.changes], () => requestJson(url));
    this.follow();
  }

  private urlOf(path: string, parameters: object): string {
    return withQuery(`${this.live?.url ?? ''}/entities${path}`, { ...parameters, token });
  }

  private mark(source: string, entities: Entity[]): void {
    // MapLibre keeps only ids that are numbers.
    const features = entities.map(({ type, geometry, id }) => ({ type, geometry, properties: { id } }));
    this.map.getSource<GeoJSONSource>(source)?.setData({ type: 'FeatureCollection', features });
  }

  private showPicked(answer: Entity | Error): void {
    const isFailure = answer instanceof Error;
    this.mark(PICKED, isFailure ? [] : [answer]);
    setText(
      'entity-problem',
      answer instanceof RefusalError ? 'It is not on the map.' : isFailure ? answer.message : '',
    );
    const fields = isFailure ? [] : fieldsOf(answer);
    element('entity-fields').replaceChildren(
      ...termsOf(fields.map(([name, value]) => [name, valueText(value)])),
    );
    if (!isFailure && answer.id !== this.latest?.id) element('entity').scrollIntoView({ block: 'nearest' });
    this.latest = isFailure ? undefined : answer;
    this.follow();
  }

  /** A move that is under way is left to end, and this is then called again. */
  private follow(): void {
    const { latest, choices } = this;
    if (!latest || choices.follow === undefined || latest.id !== choices.entity) return;
    const [lng, lat] = latest.geometry.coordinates;
    const centre = this.map.getCenter();
    const isThere = this.map.project([lng, lat]).dist(this.map.project(centre)) < 0.01;
    if (!isThere && !this.map.isMoving() && Math.abs(lat) < MAX_LATITUDE)
      this.map.easeTo({ center: [lng, lat] });
  }
}
