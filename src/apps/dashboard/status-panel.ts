import type { LayerInfo } from '../live/api.js';
import type { Connection } from '../live/live-layer.js';
import { element, setText } from './dom.js';
import { brief, countText, exact } from './numbers.js';

const RATE_SPAN_MS = 4000;
const LABELS = {
  connecting: 'Connecting',
  live: 'Live',
  delayed: 'Delayed',
  offline: 'Reconnecting',
  behind: 'Behind',
  'no-worker': 'No worker',
  stopped: 'Stopped',
  static: 'Built from files',
  empty: 'No layers',
};

type State = keyof typeof LABELS;

export function showConnection(
  connection: Connection | 'empty',
  problem: string | undefined,
  info?: LayerInfo,
): void {
  const state = stateOf(connection, info);
  const notice = (info && noticeOf(state, info)) ?? problem;
  element('connection').dataset.state = state;
  setText('connection', LABELS[state]);
  element('problem').hidden = notice === undefined;
  setText('problem', notice ?? '');
}

/** Chooses the state to show. It is `live` only if the layer is current, not merely because the server answers. */
function stateOf(connection: Connection | 'empty', info: LayerInfo | undefined): State {
  if (!info || (connection !== 'live' && connection !== 'delayed')) return connection;
  if (info.state === 'stopped' || info.state === 'no-worker') return info.state;
  return connection === 'delayed' || info.state === 'current' ? connection : info.state;
}

function noticeOf(state: State, { problem, lagSeconds, uncommitted }: LayerInfo): string | undefined {
  if (state === 'stopped') return `This layer has stopped: ${String(problem)}`;
  if (state === 'no-worker') return 'No worker is running this layer, so new records do not reach the map.';
  if (state !== 'behind') return undefined;
  if (lagSeconds === null) return 'The server cannot tell how far behind this layer is.';
  const cause = uncommitted > 0 ? ', since a producer has a transaction open' : '';
  return `The map is up to ${durationOf(lagSeconds)} behind${cause}.`;
}

function durationOf(seconds: number): string {
  if (seconds < 120) return `${Math.round(seconds)} seconds`;
  return seconds < 7200
    ? `${Math.round(seconds / 60)} minutes`
    : `${exact(Math.round(seconds / 3600))} hours`;
}

/** Shows a layer's counts, and its rate over the last few seconds. Call `show` at least once a second. */
export class Statistics {
  private samples: { at: number; accepted: number; generation: string }[] = [];

  show(info: LayerInfo): void {
    const { description, generation, accepted, unzoned, rejected, rejectedByReason, lag, streaming } = info;
    const at = performance.now();
    this.samples = [
      ...this.samples.filter((sample) => sample.generation === generation && at - sample.at < RATE_SPAN_MS),
      { at, accepted, generation },
    ];
    const [oldest] = this.samples;
    const hasRate = streaming && at - oldest.at >= 900;
    // An imported raster, or a layer derived only from rasters, has no records to count.
    element('figures').hidden = !streaming && accepted + rejected + (unzoned ?? 0) === 0;
    setText('description', description);
    setText('unzoned', unzoned ? `${countText(unzoned)} more lie in no zone` : '');
    setText(
      'rate',
      hasRate ? brief(Math.round(((accepted - oldest.accepted) * 1000) / (at - oldest.at))) : '–',
    );
    setText('lag', streaming && lag !== null ? brief(lag) : '–');
    setText('rejected', brief(rejected));
    element('rejected').classList.toggle('notable', rejected > 0);
    element('rejected').title = Object.entries(rejectedByReason)
      .map(([reason, times = 0]) => `${exact(times)} ${reason}`)
      .join('\n');
  }
}
