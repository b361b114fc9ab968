import type { Map as MapLibreMap } from 'maplibre-gl';
import type { LayerInfo } from '../live/api.js';
import { roundNumbersAround } from '../live/pinned-scale.js';
import { element } from './dom.js';
import { coordinatesAt, coordinateText } from './layer-space.js';
import { themeColour } from './theme.js';

const TICK_PIXELS = 90;
export const AXIS_MARGIN = { left: 68, bottom: 28 };

/** Lists round values from one end of an axis to the other, each with its label and its position in pixels. */
function ticksBetween(
  first: number,
  last: number,
  pixels: number,
  textOf: (value: number, step: number) => string,
): { label: string; pixel: number }[] {
  const [, step] = roundNumbersAround((Math.abs(last - first) * TICK_PIXELS) / pixels);
  const start = Math.ceil(Math.min(first, last) / step);
  return Array.from({ length: Math.ceil(pixels / TICK_PIXELS) + 1 }, (_, index) => {
    const value = (start + index) * step;
    return { label: textOf(value, step), pixel: Math.round(((value - first) / (last - first)) * pixels) };
  });
}

/** Draws numeric axes over a linear layer. Hides them for other projections, and for a layer of IPv4 addresses. */
export function drawAxes(map: MapLibreMap, definition: LayerInfo['definition'] | undefined): void {
  const canvas = element('axes') as HTMLCanvasElement;
  const context = canvas.getContext('2d');
  canvas.hidden = definition?.projection.type !== 'linear' || definition.index?.type === 'ipv4';
  if (canvas.hidden || !definition || !context) return;

  const { clientWidth: width, clientHeight: height } = map.getContainer();
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  context.scale(devicePixelRatio, devicePixelRatio);
  const [left, top] = coordinatesAt(map, definition.projection, [0, 0]);
  const [right, bottom] = coordinatesAt(map, definition.projection, [width, height]);
  const baseline = height - AXIS_MARGIN.bottom;
  const columns = ticksBetween(left, right, width, (value, step) =>
    coordinateText(definition, 'x', value, step),
  ).filter(({ pixel }) => pixel > AXIS_MARGIN.left);
  const isStrip = definition.index?.type === 'strip';
  const rows = isStrip
    ? []
    : ticksBetween(top, bottom, height, (value, step) => coordinateText(definition, 'y', value, step)).filter(
        ({ pixel }) => pixel < baseline,
      );

  context.fillStyle = themeColour('grid');
  for (const { pixel } of columns) context.fillRect(pixel, 0, 1, height);
  for (const { pixel } of rows) context.fillRect(0, pixel, width, 1);
  context.fillStyle = themeColour('panel');
  context.fillRect(0, 0, AXIS_MARGIN.left, baseline);
  context.fillRect(0, baseline, width, AXIS_MARGIN.bottom);

  context.font = '12px system-ui, sans-serif';
  context.textBaseline = 'middle';
  context.fillStyle = themeColour('quiet');
  context.textAlign = 'center';
  for (const { label, pixel } of columns)
    context.fillText(label, pixel, baseline + AXIS_MARGIN.bottom / 2, TICK_PIXELS - 8);
  context.textAlign = 'right';
  for (const { label, pixel } of rows)
    context.fillText(label, AXIS_MARGIN.left - 8, pixel, AXIS_MARGIN.left - 12);
  context.fillStyle = themeColour('text');
  if (definition.x) context.fillText(`${definition.x} →`, width - 12, baseline - 14);
  context.rotate(-Math.PI / 2);
  context.textAlign = 'left';
  if (definition.y) context.fillText(`${definition.y} →`, 12 - baseline, AXIS_MARGIN.left + 14);
}
