import type { TimeKeys } from '../live/api.js';
import { rounded } from './numbers.js';
import { labelledText } from './time-text.js';

const SVG = 'http://www.w3.org/2000/svg';
/** The least height of a bar, so that a step with few records looks different from a step with none. */
const LEAST_HEIGHT = 0.04;

export interface Step {
  from: string;
  to: string;
  total: number | null;
}

/** Fills an `svg` with a bar for each step that has a total. Bars rise or fall from zero. */
export function drawBars(
  svg: Element,
  steps: readonly Step[],
  keys: TimeKeys,
  isChosen: (step: Step) => boolean,
): void {
  const totals = steps.map(({ total }) => total ?? 0);
  const low = Math.min(0, ...totals);
  const high = Math.max(0, ...totals);
  const heightOf = (value: number): number => (high - value) / (high - low || 1);
  svg.setAttribute('viewBox', `0 0 ${Math.max(1, steps.length)} 1`);
  svg.replaceChildren(
    ...steps.flatMap((step, index) => {
      if (step.total === null) return [];
      const height = Math.max(LEAST_HEIGHT, Math.abs(heightOf(step.total) - heightOf(0)));
      const bar = document.createElementNS(SVG, 'rect');
      const y = Math.min(1 - height, heightOf(Math.max(0, step.total)));
      for (const [name, value] of Object.entries({ x: index + 0.08, y, width: 0.84, height }))
        bar.setAttribute(name, String(value));
      bar.classList.toggle('chosen', isChosen(step));
      const { from, total } = step;
      // Formatting a time is slow, so a bar gets its title only when it is pointed at.
      bar.onpointerenter = (): void => {
        const title = document.createElementNS(SVG, 'title');
        title.textContent = `${labelledText(Date.parse(from), keys)}: ${rounded(total)}`;
        bar.replaceChildren(title);
      };
      return [bar];
    }),
  );
}
