// The names of places on the map, and the search for one. Both use a list that comes with the page.
import type { GeoJSONSource, Map as MapLibreMap } from 'maplibre-gl';
import { requestJson } from '../live/api.js';
import { element } from './dom.js';
import { labelLayer } from './labels.js';

const NAMES = 'tiletide-places';
/** A view of the whole world is calmer without names. */
const FIRST_ZOOM = 3;
const MOST_NAMES = 40;
const SUGGESTIONS = 10;
const CITY_ZOOM = 10;

/** The list has the largest places first. */
type Place = [name: string, country: string, longitude: number, latitude: number];

const titleOf = ([name, country]: Place): string => `${name}, ${country}`;
const folded = (text: string): string => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();

export class Places {
  private readonly search = element('place-search') as HTMLInputElement;
  private loading?: Promise<Place[]>;
  private titles?: string[];
  private isShown = false;

  /** A basemap has names of its own, so `writesNames` is then false. */
  constructor(
    private readonly map: MapLibreMap,
    private readonly writesNames: boolean,
    onChosen: () => void,
  ) {
    map.addSource(NAMES, { type: 'geojson', data: { type: 'FeatureCollection', features: [] } });
    map.addLayer(labelLayer({ id: NAMES, source: NAMES }));
    map.on('moveend', () => void this.writeNames());
    this.search.addEventListener('input', () => void this.suggest());
    element('place-finder').addEventListener('submit', (event) => event.preventDefault());
    this.search.addEventListener('change', () => {
      onChosen();
      void this.goToMatch();
    });
  }

  /** Places mean nothing on a linear layer's axes. */
  show(isShown: boolean): void {
    this.isShown = isShown;
    element('place-finder').hidden = !isShown;
    void this.writeNames();
  }

  private all(): Promise<Place[]> {
    return (this.loading ??= requestJson<Place[]>('places.json').catch(() => {
      this.loading = undefined;
      return [];
    }));
  }

  private async writeNames(): Promise<void> {
    const { map } = this;
    const isWanted = (): boolean => this.writesNames && this.isShown && map.getZoom() >= FIRST_ZOOM;
    const places = isWanted() ? await this.all() : [];
    const view = map.getBounds();
    const features = (isWanted() ? places : [])
      .filter(([, , lng, lat]) => view.contains([lng, lat]))
      .slice(0, MOST_NAMES)
      .map(([name, , ...coordinates]) => ({
        type: 'Feature' as const,
        geometry: { type: 'Point' as const, coordinates },
        properties: { name },
      }));
    map.getSource<GeoJSONSource>(NAMES)?.setData({ type: 'FeatureCollection', features });
  }

  /** Lists the places whose titles start with what is typed, with those of exactly that name first. */
  private async matches(): Promise<Place[]> {
    const places = await this.all();
    if (!this.titles?.length) this.titles = places.map((place) => folded(titleOf(place)));
    const { titles } = this;
    const typed = folded(this.search.value.trim());
    const startingWith = (start: string): Place[] => places.filter((_, at) => titles[at].startsWith(start));
    return typed === '' ? [] : [...new Set([...startingWith(`${typed},`), ...startingWith(typed)])];
  }

  private async suggest(): Promise<void> {
    this.search.setCustomValidity('');
    const titles = new Set((await this.matches()).slice(0, SUGGESTIONS).map(titleOf));
    element('places').replaceChildren(...[...titles].map((title) => new Option(title)));
  }

  private async goToMatch(): Promise<void> {
    const place = (await this.matches()).at(0);
    if (place) this.map.jumpTo({ center: [place[2], place[3]], zoom: CITY_ZOOM });
    else if (this.search.value.trim() !== '') {
      this.search.setCustomValidity('No place of 5,000 people or more has this name.');
      this.search.reportValidity();
    }
  }
}
