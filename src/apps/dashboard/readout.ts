import type { Map as MapLibreMap } from 'maplibre-gl';
import { Grid } from '../../core/pyramid/grid.js';
import { addressAt, formatIpv4 } from '../../core/pyramid/ipv4.js';
import { requestJson } from '../live/api.js';
import type { LiveLayer } from '../live/live-layer.js';
import { element, setText } from './dom.js';
import { coordinatesAt, coordinateText } from './layer-space.js';
import { exact, rounded } from './numbers.js';

const OFFSET_PIXELS = 14;

const SHOWN_WORDS = 5;

interface JsonTile {
  bins: [col: number, row: number, value: number][];
  labels?: string[];
  words?: [col: number, row: number, words: { text: string; count: number; error: number }[]][];
  meta?: { cidr?: string };
}

function describeBin({ bins, labels, words }: JsonTile, column: number, row: number): string {
  const isHere = (bin: [number, number, unknown]): boolean => bin[0] === column && bin[1] === row;
  const value = bins.find(isHere)?.[2];
  if (value === undefined) return 'No data';
  const lines = (words?.find(isHere)?.[2] ?? [])
    .slice(0, SHOWN_WORDS)
    .map(
      ({ text, count, error }) => `${text}: ${exact(count)}${error > 0 ? ` to ${exact(count + error)}` : ''}`,
    );
  return [labels?.[value] ?? rounded(value), ...lines].join('\n');
}

async function readZones(
  live: LiveLayer,
  x: number,
  y: number,
): Promise<{ value: string; place: string } | undefined> {
  type Zones = { features: { properties: { zone: string; value: number | null; label?: string } }[] };
  const url = live.queryUrl('zones', { point: `${x},${y}`, geometry: 'false' });
  const zones = (await requestJson<Zones>(url).catch(() => undefined))?.features.map(
    ({ properties }) => properties,
  );
  if (!zones?.length) return undefined;
  const values = zones.map(({ value, label }) => label ?? (value === null ? 'No data' : rounded(value)));
  return { value: values.join(', '), place: zones.map(({ zone }) => zone).join(', ') };
}

/** Shows the value under the pointer, or at the centre of the map while the map has keyboard focus. */
export class Readout {
  live?: LiveLayer;
  /** What the values are, in words. */
  measure = '';
  private pixel?: [number, number];
  private loaded?: { key: string; tile: Promise<JsonTile | undefined> };
  private turn = 0;
  private reading: Promise<unknown> = Promise.resolve();

  constructor(private readonly map: MapLibreMap) {
    const canvas = map.getCanvas();
    const aim = (pixel: [number, number] | undefined, byKeyboard = false): void => {
      this.pixel = pixel;
      element('crosshair').hidden = !byKeyboard;
      void this.refresh();
    };
    const aimAtCentre = (): void => {
      if (canvas.matches(':focus-visible')) aim([canvas.clientWidth / 2, canvas.clientHeight / 2], true);
    };
    for (const event of ['mousemove', 'click'] as const)
      map.on(event, ({ point }) => aim([point.x, point.y]));
    map.on('mouseout', () => aim(undefined));
    map.on('move', () => void this.refresh());
    canvas.addEventListener('focus', aimAtCentre);
    canvas.addEventListener('keyup', aimAtCentre);
    canvas.addEventListener('blur', () => aim(undefined));
  }

  async refresh(): Promise<void> {
    const turn = ++this.turn;
    const { pixel } = this;
    // Only one request runs at a time, for the latest position, however fast the pointer moves.
    const read = this.reading.then(() => (pixel && turn === this.turn ? this.readAt(pixel) : undefined));
    this.reading = read.catch(() => undefined);
    const reading = await read;
    if (turn !== this.turn) return;
    const box = element('readout');
    box.hidden = !reading;
    if (!reading || !pixel) return;
    setText('value', reading.value);
    setText('value-name', this.measure);
    setText('place', reading.place);
    const { clientWidth, clientHeight } = this.map.getContainer();
    const beside = (at: number, size: number, room: number): number =>
      at + OFFSET_PIXELS + size < room ? at + OFFSET_PIXELS : at - OFFSET_PIXELS - size;
    box.style.translate = `${beside(pixel[0], box.offsetWidth, clientWidth)}px ${beside(pixel[1], box.offsetHeight, clientHeight)}px`;
  }

  private async readAt(pixel: [number, number]): Promise<{ value: string; place: string } | undefined> {
    const { live, map } = this;
    if (!live?.info || !live.frame) return undefined;
    const { definition } = live.info;
    const { projection, bins, index } = definition;
    const grid = new Grid(projection, ...bins);
    const [x, y] = coordinatesAt(map, projection, pixel);
    if (!grid.contains(x, y)) return undefined;
    if (definition.zones) return readZones(live, x, y);

    const { z } = live.frame.range;
    const column = grid.columnOf(x, z);
    const row = grid.rowOf(y, z);
    const url = live.tileUrl(
      { z, x: Math.floor(column / grid.width), y: Math.floor(row / grid.height) },
      'json',
    );
    const key = `${url} ${live.changes}`;
    if (this.loaded?.key !== key) {
      this.loaded = { key, tile: requestJson<JsonTile>(url).catch(() => (this.loaded = undefined)) };
    }
    const [nextX, nextY] = coordinatesAt(map, projection, [pixel[0] + 1, pixel[1] + 1]);
    const tile = await this.loaded.tile;
    // Longitude and latitude share one precision, but the two axes of a linear layer may have different units.
    const across = nextX - x;
    const down = projection.type === 'linear' ? y - nextY : nextX - x;
    const place =
      index?.type === 'ipv4'
        ? `${formatIpv4(addressAt(Math.floor(x), Math.floor(y)))} in ${tile?.meta?.cidr ?? ''}`
        : [
            coordinateText(definition, 'x', x, across),
            ...(index?.type === 'strip' ? [] : [coordinateText(definition, 'y', y, down)]),
          ].join(', ');
    return tile && { value: describeBin(tile, column % grid.width, row % grid.height), place };
  }
}
