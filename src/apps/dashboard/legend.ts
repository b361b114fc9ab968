import { toCss } from '../../read/render/colour.js';
import { CATEGORICAL, CATEGORY_COLOURS } from '../../read/render/ramps.js';
import { positionOn, type Scale, valueAt } from '../../read/render/scale.js';
import { rampOf } from '../../read/render/style.js';
import type { Frame, LiveLayer } from '../live/live-layer.js';
import type { Choices } from './address-bar.js';
import { create } from './dom.js';
import { brief } from './numbers.js';
import type { Appearance, Swatch } from './pickers.js';

const GRADIENT_STOPS = 24;
/** Labels nearer than this share of the ramp would overlap. */
const LEAST_GAP = 0.14;

interface Tick {
  label: string;
  position: number;
}

export type LegendParts = Record<'ramp' | 'ticks' | 'swatches', HTMLElement>;

/** Gives the frame that a legend may describe. An empty one says nothing while its successor is loading. */
function describedFrame({ frame, isLoading }: LiveLayer): Frame | undefined {
  return isLoading && !frame?.scale ? undefined : frame;
}

/** Shows the scale of the frame that is on the map, which may briefly lag behind the chosen scale. */
export function showLegend(
  parts: LegendParts,
  live: LiveLayer,
  { colormap, isCount, swatches }: Appearance,
  choose: (choices: Choices) => void,
): void {
  showSwatches(parts.swatches, swatches ?? [], choose);
  parts.ramp.hidden = parts.ticks.hidden = swatches !== undefined;
  const { colours, ticks } =
    colormap === CATEGORICAL ? categories() : continuous(colormap, describedFrame(live), isCount);
  parts.ramp.style.background = `linear-gradient(to right, ${colours.join()})`;
  parts.ticks.replaceChildren(
    ...ticks.map(({ label, position }) => {
      const tick = document.createElement('span');
      tick.textContent = label;
      tick.style.left = `${position * 100}%`;
      tick.style.translate = position === 0 ? '0' : position === 1 ? '-100%' : '-50%';
      return tick;
    }),
  );
}

const drawnSwatches = new WeakMap<HTMLElement, string>();

/** Unchanged swatches are left alone, so that none goes from under the pointer. */
function showSwatches(list: HTMLElement, swatches: Swatch[], choose: (choices: Choices) => void): void {
  const key = JSON.stringify(swatches);
  if (drawnSwatches.get(list) === key) return;
  drawnSwatches.set(list, key);
  const focused = [...list.children].findIndex((item) => item.contains(document.activeElement));
  const items = swatches.map(({ label, code, isChosen, change }) => {
    const button =
      change &&
      create(
        'button',
        { type: 'button', ariaPressed: String(isChosen), onclick: () => choose(change) },
        label,
      );
    const item = create('li', {}, button ?? label);
    item.style.setProperty('--colour', toCss(CATEGORY_COLOURS[code % CATEGORY_COLOURS.length]));
    return item;
  });
  list.replaceChildren(...items);
  if (focused >= 0) items.at(focused)?.querySelector('button')?.focus();
}

function categories(): { colours: string[]; ticks: Tick[] } {
  const share = 1 / CATEGORY_COLOURS.length;
  return {
    colours: CATEGORY_COLOURS.map(
      (colour, index) => `${toCss(colour)} ${index * share * 100}% ${(index + 1) * share * 100}%`,
    ),
    ticks: CATEGORY_COLOURS.map((_, index) => ({ label: String(index), position: (index + 0.5) * share })),
  };
}

function continuous(
  colormap: string,
  frame: Frame | undefined,
  isCount: boolean,
): { colours: string[]; ticks: Tick[] } {
  try {
    const ramp = rampOf(colormap);
    const colours = Array.from({ length: GRADIENT_STOPS + 1 }, (_, stop) =>
      toCss(ramp(stop / GRADIENT_STOPS)),
    );
    if (!frame?.scale)
      return { colours, ticks: frame ? [{ label: isCount ? 'No points' : 'No data', position: 0 }] : [] };
    return { colours, ticks: ticksOf(frame.scale, isCount) };
  } catch {
    // A colormap of classes has no ramp. Any other invalid colormap is reported by the server.
    return { colours: ['transparent', 'transparent'], ticks: [] };
  }
}

/** Makes ticks for the ends of a scale and for round values between them, each at its true position. */
function ticksOf(scale: Scale, isCount: boolean): Tick[] {
  const positionOf = positionOn(scale);
  const min = valueAt(scale, 0);
  const max = valueAt(scale, 1);
  const ticks = [{ label: brief(min), position: 0 }];
  for (const wanted of [0.25, 0.5, 0.75]) {
    const value = isCount ? Math.round(valueAt(scale, wanted)) : valueAt(scale, wanted);
    const round =
      [1, 2, 3, 4]
        .map((digits) => Number(value.toPrecision(digits)))
        .find((near) => Math.abs(positionOf(near) - wanted) < 0.05) ?? value;
    const position = positionOf(round);
    const isApart = position - ticks[ticks.length - 1].position >= LEAST_GAP && position <= 1 - LEAST_GAP;
    if (isApart && round > min) ticks.push({ label: brief(round), position });
  }
  return [...ticks, { label: brief(max), position: 1 }];
}
