import type { Map as MapLibreMap } from 'maplibre-gl';
import { requestJson } from '../live/api.js';
import type { LiveLayer } from '../live/live-layer.js';
import { Grid } from '../pyramid/grid.js';
import { element, setText } from './dom.js';
import { coordinatesAt } from './layer-space.js';
import { exact, toStep } from './numbers.js';

const OFFSET_PIXELS = 14;

type Triples = [col: number, row: number, value: number][];

/** The value under the pointer, or at the centre of the map while that has the keyboard. */
export class Readout {
  live?: LiveLayer;
  private pixel?: [number, number];
  private loaded?: { key: string; bins: Promise<Triples | undefined> };
  private turn = 0;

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
    const reading = pixel && (await this.readAt(pixel));
    if (turn !== this.turn) return;
    const box = element('readout');
    box.hidden = !reading;
    if (!reading) return;
    setText('value', reading.value);
    setText('place', reading.place);
    const { clientWidth, clientHeight } = this.map.getContainer();
    const beside = (at: number, size: number, room: number): number =>
      at + OFFSET_PIXELS + size < room ? at + OFFSET_PIXELS : at - OFFSET_PIXELS - size;
    box.style.translate = `${beside(pixel[0], box.offsetWidth, clientWidth)}px ${beside(pixel[1], box.offsetHeight, clientHeight)}px`;
  }

  private async readAt(pixel: [number, number]): Promise<{ value: string; place: string } | undefined> {
    const { live, map } = this;
    if (!live?.info || !live.frame) return undefined;
    const { projection, bins } = live.info.definition;
    const grid = new Grid(projection, ...bins);
    const [x, y] = coordinatesAt(map, projection, pixel);
    if (!grid.contains(x, y)) return undefined;

    const { z } = live.frame.range;
    const [column, row] = [grid.columnOf(x, z), grid.rowOf(y, z)];
    const url = live.tileUrl(
      { z, x: Math.floor(column / grid.width), y: Math.floor(row / grid.height) },
      'json',
    );
    const key = `${url} ${live.resets}`;
    if (this.loaded?.key !== key) {
      this.loaded = {
        key,
        bins: requestJson<{ bins: Triples }>(url).then(
          (tile) => tile.bins,
          () => (this.loaded = undefined),
        ),
      };
    }
    const triples = await this.loaded.bins;
    const value = triples?.find((bin) => bin[0] === column % grid.width && bin[1] === row % grid.height)?.[2];
    const [nextX, nextY] = coordinatesAt(map, projection, [pixel[0] + 1, pixel[1] + 1]);
    // Degrees are given to one precision, while the axes of a linear layer may have any two units.
    const [across, down] = [nextX - x, projection.type === 'linear' ? y - nextY : nextX - x];
    const place = `${toStep(x, across)}, ${toStep(y, down)}`;
    return triples && { value: value === undefined ? 'No data' : exact(value), place };
  }
}
