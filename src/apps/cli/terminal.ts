// Writes progress and logs to standard error, and results to standard output.
import { formatCount } from '../../support/counts.js';
import type { Logger } from '../../support/logger.js';
import type { Progress } from '../../support/task.js';

const CLEAR_LINE = '\r\x1b[K';
/**
 * The time between progress reports. A terminal redraws one line, but other outputs get a new line each time, so they
 * get far fewer reports.
 */
const PROGRESS_INTERVAL_MS = { redrawn: 200, logged: 5000 };
/** The rate is averaged over at least this long, since work arrives in bursts. */
const RATE_SPAN_MS = 3000;
const PREFIXES = { info: '', warn: 'warning: ', error: 'error: ' };

let progressIsShown = false;
let isJson = false;

/** Escapes control characters, so that user text cannot move the cursor or change colours. */
export function printable(text: string): string {
  return text.replace(/(?![\n\t])\p{Cc}/gu, (character) =>
    JSON.stringify(character).slice(1, -1).replace(character, '?'),
  );
}

export function clearProgress(): void {
  if (progressIsShown) process.stderr.write(CLEAR_LINE);
  progressIsShown = false;
}

/** Makes every line of standard error a JSON object with `time`, `level` and `message`. */
export function logAsJson(enabled: boolean): void {
  isJson = enabled;
}

function writeLine(level: keyof Logger, message: string): void {
  clearProgress();
  const line = isJson
    ? JSON.stringify({ time: new Date().toISOString(), level, message })
    : PREFIXES[level] + message;
  process.stderr.write(`${printable(line)}\n`);
}

export const terminal: Logger = {
  info: (message) => writeLine('info', message),
  warn: (message) => writeLine('warn', message),
  error: (message) => writeLine('error', message),
};

interface Moment {
  at: number;
  count: number;
  fraction: number;
}

function timeLeft(first: Moment, now: Moment): string {
  if (now.fraction <= first.fraction || now.fraction >= 1) return '';
  const seconds = (((1 - now.fraction) / (now.fraction - first.fraction)) * (now.at - first.at)) / 1000;
  const time =
    seconds < 100
      ? `${Math.ceil(seconds)} s`
      : seconds < 6000
        ? `${Math.round(seconds / 60)} min`
        : `${(seconds / 3600).toFixed(1)} h`;
  return `, about ${time} left`;
}

/** Shows how much has been done and at what rate. Work that finishes quickly shows nothing. */
export class ProgressLine {
  private readonly started = performance.now();
  private shownAt = this.started;
  /** The first report. Rates count from it, because resumed work does not start at zero. */
  private first?: Moment;
  private recent: Moment[] = [];

  constructor(
    private readonly label: string,
    private readonly unit: string,
  ) {}

  readonly onProgress = ({ done, fraction }: Progress): void => this.update(done, fraction);

  /** Reports the count so far. `note` is either text to append, or the fraction of the work that is done. */
  update(count: number, note: string | number | undefined): void {
    const now = { at: performance.now(), count, fraction: typeof note === 'number' ? note : 0 };
    const first = (this.first ??= now);
    const redraws = process.stderr.isTTY && !isJson;
    if (now.at - this.shownAt < PROGRESS_INTERVAL_MS[redraws ? 'redrawn' : 'logged']) return;
    this.shownAt = now.at;
    const since = this.recent.findLast(({ at }) => now.at - at >= RATE_SPAN_MS) ?? first;
    this.recent = [...this.recent.filter(({ at }) => at >= since.at), now];
    const rate = ((count - since.count) * 1000) / (now.at - since.at);
    // A count that stands still has no rate worth showing, as while the last tiles are written.
    const parts = [`${formatCount(count)} ${this.unit}`, ...(rate > 0 ? [`${formatCount(rate)}/s`] : [])];
    if (note !== undefined)
      parts.push(typeof note === 'number' ? `${Math.floor(note * 100)}%${timeLeft(first, now)}` : note);
    const line = `${this.label}: ${parts.join(', ')}`;
    if (redraws) process.stderr.write(CLEAR_LINE + printable(line));
    else terminal.info(line);
    progressIsShown = redraws;
  }

  /** Formats the elapsed time and the mean rate, such as `in 2.1 s (480,000/s)`. */
  timing(count: number): string {
    const seconds = (performance.now() - this.started) / 1000;
    return `in ${seconds.toFixed(1)} s (${formatCount(count / seconds)}/s)`;
  }
}

export function print(text: string): void {
  clearProgress();
  process.stdout.write(`${printable(text)}\n`);
}

export function printJson(value: unknown): void {
  clearProgress();
  process.stdout.write(`${JSON.stringify(value, undefined, 2)}\n`);
}
