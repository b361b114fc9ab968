import { durationOf, parseDuration } from '../../core/time/duration.js';
import { requestJson, type TimeKeys, withQuery } from '../live/api.js';
import type { LiveLayer } from '../live/live-layer.js';
import { readChoices, token, writeChoices } from './address-bar.js';
import { drawBars, type Step } from './bar-chart.js';
import { addBrush, moved, type BrushedSpan } from './brush.js';
import { element, picker, setChoices, setText } from './dom.js';
import { Refresher } from './refresher.js';
import { endsOf, labelledText, timeText } from './time-text.js';

const FRAME_MS = 120;
/** Playback without a selection shows this share of the steps at a time. */
const PLAYED_SHARE = 1 / 30;
/** In live mode the timeline spans this many lengths of the trailing window. */
const LIVE_CONTEXT = 4;
const WINDOWS = ['10s', '1m', '5m', '15m', '1h', '6h', '1d', '7d', '30d', '1y', '10y'];
const USUAL_WINDOW_SLICES = 10;

export interface Times {
  /** The time that the map shows. */
  chosen?: string;
  /** The time that the timeline spans. */
  charted?: string;
}

function windowsFor({ slice, retain }: TimeKeys): string[] {
  const [least, most] = [slice, retain ?? '10y'].map((text) => durationOf(text).ms);
  const fitting = WINDOWS.filter((window) => durationOf(window).ms >= least && durationOf(window).ms <= most);
  return fitting.length > 0 ? fitting : [slice];
}

/** A chart of totals over time, on which the user chooses the map's time, plays it back, or follows the present. */
export class Timeline {
  time?: string;
  private live?: LiveLayer;
  private output?: string;
  private steps: Step[] = [];
  private player?: ReturnType<typeof setInterval>;
  private readonly refresher = new Refresher<{ steps: Step[] }>((answer) => {
    this.steps = answer instanceof Error ? [] : answer.steps;
    setText('time-problem', answer instanceof Error ? answer.message : '');
    this.draw();
  });

  constructor(private readonly onChange: () => void) {
    addBrush(element('track'), {
      steps: () => this.steps.length,
      selection: () => this.selection(),
      select: (selection) => this.choose(this.timeOf(selection)),
    });
    const follow = (): void => this.choose(`last:${picker('window').value}`);
    element('play').addEventListener('click', () => (this.player ? this.choose(this.time) : this.play()));
    element('all-time').addEventListener('click', () => this.choose(undefined));
    element('follow').addEventListener('click', follow);
    element('strays').addEventListener('click', () => {
      writeChoices({ strays: this.showsStrays ? undefined : 'true' });
      this.refresh();
    });
    picker('window').addEventListener('change', follow);
  }

  /** Gives the times for a layer, which has none if it is not sliced. */
  timesFor({ info }: LiveLayer): Times {
    return info?.definition.time ? { chosen: this.time, charted: this.charted } : {};
  }

  /** Whether the chart also spans the few records that lie far from the others. */
  private get showsStrays(): boolean {
    return readChoices().strays !== undefined;
  }

  private get charted(): string | undefined {
    const length = this.window === undefined ? undefined : parseDuration(this.window);
    if (length) return `last:${(LIVE_CONTEXT * length.ms) / 1000}s`;
    const busy = this.showsStrays ? undefined : this.live?.info?.viewTime;
    return busy && `${busy.from}/${busy.to}`;
  }

  private get keys(): TimeKeys | undefined {
    return this.live?.info?.definition.time;
  }

  private get window(): string | undefined {
    return /^last:(.*)/.exec(this.time ?? '')?.[1];
  }

  /** Chooses the layer and the output whose totals are drawn. */
  chart(live: LiveLayer, output: string | undefined): void {
    if (live === this.live && output === this.output) return;
    if (live !== this.live) {
      this.pause();
      this.steps = [];
    }
    this.live = live;
    this.output = output;
    this.refresh();
  }

  /** Shows the time that the URL names, unless a playback is under way. */
  show(time: string | undefined): void {
    if (this.player) return;
    this.time = time;
    this.refresh();
  }

  /** Updates the timeline, and should be called periodically. It asks the server only if something may have changed. */
  refresh(): void {
    const { live, keys, window, output } = this;
    element('timeline').hidden = !keys;
    document.body.classList.toggle('timed', !!keys);
    if (!live?.info || !keys) return;
    const url = withQuery(`${live.url}/timeline`, { output, time: this.charted, where: live.where, token });
    this.refresher.refresh([url, live.changes, window && Math.floor(Date.now() / 1000)], () =>
      requestJson(url),
    );
    this.draw();
  }

  private choose(time: string | undefined): void {
    this.pause();
    writeChoices({ time });
    this.setTime(time);
  }

  private setTime(time: string | undefined): void {
    this.time = time;
    this.onChange();
    this.refresh();
  }

  private selection(): BrushedSpan | undefined {
    const { steps, keys, time } = this;
    if (!keys || time === undefined) return undefined;
    const [from, to] = endsOf(time, keys);
    const first = steps.findIndex((step) => Date.parse(step.to) > from);
    const end = steps.findLastIndex((step) => Date.parse(step.from) < to) + 1;
    return first >= 0 && first < end ? { first, end } : undefined;
  }

  private timeOf({ first, end }: BrushedSpan): string {
    return `${this.steps[first].from}/${this.steps[end - 1].to}`;
  }

  private play(): void {
    const { length } = this.steps;
    if (length === 0) return;
    const chosen = this.selection();
    const held = chosen && chosen.end - chosen.first < length ? chosen : undefined;
    const start = held ?? { first: 0, end: Math.ceil(PLAYED_SHARE * length) };
    this.player = setInterval(() => {
      // Playback waits for each frame, so a slow server slows it down but drops no frame.
      if (!this.live?.isCurrent) return;
      const shown = this.selection();
      if (!shown || shown.end === this.steps.length) this.choose(this.time);
      else this.setTime(this.timeOf(moved(shown, 1, this.steps.length)));
    }, FRAME_MS);
    this.setTime(this.timeOf(start.end === length ? moved(start, -length, length) : start));
  }

  private pause(): void {
    clearInterval(this.player);
    this.player = undefined;
  }

  private draw(): void {
    const { keys, steps, time, window } = this;
    if (!keys) return;
    const selection = this.selection();
    const chosen = new Set(
      time === undefined ? steps : selection && steps.slice(selection.first, selection.end),
    );
    drawBars(element('bars'), steps, keys, (step) => chosen.has(step));
    const brush = element('brush');
    brush.hidden = !selection;
    if (selection) {
      brush.style.left = `${(100 * selection.first) / steps.length}%`;
      brush.style.width = `${(100 * (selection.end - selection.first)) / steps.length}%`;
    }
    const ends = [steps.at(0)?.from, steps.at(-1)?.to].map((end) =>
      end ? labelledText(Date.parse(end), keys) : '',
    );
    setText('time-start', ends[0]);
    setText('time-end', ends[1]);
    element('strays').hidden = window !== undefined || !this.live?.info?.viewTime;
    element('strays').ariaPressed = String(this.showsStrays);
    setText('time', timeText(time, keys));
    element('track').ariaValueNow = String(selection?.first ?? 0);
    element('track').ariaValueMax = String(steps.length);
    element('track').ariaValueText = timeText(time, keys);
    setText('play', this.player ? 'Pause' : 'Play');
    element('all-time').ariaPressed = String(time === undefined);
    element('follow').ariaPressed = String(window !== undefined);
    element('following').hidden = !this.live?.info?.streaming;
    const windows = windowsFor(keys);
    const usual = windows.find(
      (text) => durationOf(text).ms >= USUAL_WINDOW_SLICES * durationOf(keys.slice).ms,
    );
    const picked = windows.find((text) => text === picker('window').value);
    setChoices('window', windows, window ?? picked ?? usual ?? windows[windows.length - 1]);
  }
}
