import { figure } from './report.js';

export interface Series {
  name: string;
  points: [rate: number, milliseconds: number][];
}

const PLOT = { left: 70, right: 620, top: 40, bottom: 300 };
const RATE_TICKS = [5000, 10_000, 20_000, 50_000, 100_000, 200_000];
const DELAY_TICKS = [200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000];
const COLOURS = ['#4f5bd5', '#d9541e'];

/** Both axes are logarithmic. */
function place(value: number, ticks: number[], from: number, to: number): number {
  return Math.round(
    from + ((to - from) * Math.log(value / ticks[0])) / Math.log(ticks[ticks.length - 1] / ticks[0]),
  );
}

export function freshnessChart(series: Series[]): string {
  const x = (rate: number): number => place(rate, RATE_TICKS, PLOT.left + 20, PLOT.right - 20);
  const longest = Math.max(...series.flatMap(({ points }) => points.map(([, delay]) => delay)));
  const delayTicks = DELAY_TICKS.filter((_, index) => index < 2 || DELAY_TICKS[index - 1] < longest);
  const y = (delay: number): number => place(delay, delayTicks, PLOT.bottom, PLOT.top);
  const text = (across: number, down: number, anchor: string, words: string, fill = '#444'): string =>
    `<text x="${across}" y="${down}" text-anchor="${anchor}" fill="${fill}">${words}</text>`;
  const parts = [
    '<rect width="640" height="350" fill="#fff"/>',
    text(12, 20, 'start', 'p99 from produce to an announced, readable tile, in milliseconds'),
    text((PLOT.left + PLOT.right) / 2, 340, 'middle', 'Points a second'),
    ...RATE_TICKS.map((rate) => text(x(rate), PLOT.bottom + 18, 'middle', figure(rate))),
    ...delayTicks.map(
      (delay) =>
        `<path d="M${PLOT.left} ${y(delay)}H${PLOT.right}" stroke="#e4e4e4"/>${text(PLOT.left - 8, y(delay) + 4, 'end', figure(delay))}`,
    ),
    ...series.flatMap(({ name, points }, index) => [
      `<polyline points="${points.map(([rate, delay]) => `${x(rate)},${y(delay)}`).join(' ')}" fill="none" stroke="${COLOURS[index]}" stroke-width="2"/>`,
      ...points.map(
        ([rate, delay]) => `<circle cx="${x(rate)}" cy="${y(delay)}" r="4" fill="${COLOURS[index]}"/>`,
      ),
      ...points
        .slice(-1)
        .map(([rate, delay]) => text(x(rate) - 8, y(delay) - 10, 'end', name, COLOURS[index])),
    ]),
  ];
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 350" width="640" font-family="sans-serif" font-size="13">\n${parts.join('\n')}\n</svg>\n`;
}
