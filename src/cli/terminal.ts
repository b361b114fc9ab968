// Progress and logs, on standard error.
import type { Logger } from '../support/logger.js';

const CLEAR_LINE = '\r\x1b[K';
/** A terminal redraws one line. Anything else gets a new one, and so far fewer. */
const PROGRESS_INTERVAL_MS = process.stderr.isTTY ? 200 : 5000;

let progressIsShown = false;

/** Keeps users' text from moving the cursor or changing colours. */
export function printable(text: string): string {
  return text.replace(/(?![\n\t])\p{Cc}/gu, (character) =>
    JSON.stringify(character).slice(1, -1).replace(character, '?'),
  );
}

export function clearProgress(): void {
  if (progressIsShown) process.stderr.write(CLEAR_LINE);
  progressIsShown = false;
}

function writeLine(line: string): void {
  clearProgress();
  process.stderr.write(`${printable(line)}\n`);
}

export const terminal: Logger = {
  info: writeLine,
  warn: (message) => writeLine(`warning: ${message}`),
  error: (message) => writeLine(`error: ${message}`),
};

export function formatCount(count: number): string {
  return Math.round(count).toLocaleString('en-US');
}

/** Shows how much has been done and at what rate, for work that takes long enough to wonder. */
export class ProgressLine {
  private readonly started = performance.now();
  private shown = { at: this.started, count: 0 };

  constructor(
    private readonly label: string,
    private readonly unit: string,
  ) {}

  update(count: number, note: string | number | undefined): void {
    const now = performance.now();
    if (now - this.shown.at < PROGRESS_INTERVAL_MS) return;
    const rate = ((count - this.shown.count) * 1000) / (now - this.shown.at);
    // A count that stands still has no rate worth showing, as while the last tiles are written.
    const parts = [`${formatCount(count)} ${this.unit}`, ...(rate > 0 ? [`${formatCount(rate)}/s`] : [])];
    if (note !== undefined) parts.push(typeof note === 'number' ? `${Math.floor(note * 100)}%` : note);
    const line = `${this.label}: ${parts.join(', ')}`;
    this.shown = { at: now, count };
    if (!process.stderr.isTTY) {
      writeLine(line);
      return;
    }
    process.stderr.write(CLEAR_LINE + printable(line));
    progressIsShown = true;
  }

  /** Such as `in 2.1 s (480,000/s)`. */
  timing(count: number): string {
    const seconds = (performance.now() - this.started) / 1000;
    return `in ${seconds.toFixed(1)} s (${formatCount(count / seconds)}/s)`;
  }
}

export function print(text: string): void {
  clearProgress();
  process.stdout.write(`${printable(text)}\n`);
}
