import { sum } from '../../support/arrays.js';
import { requestJson } from '../live/api.js';
import type { LiveLayer } from '../live/live-layer.js';
import { setText } from './dom.js';
import { dimensionsOf } from './filter.js';
import { countText } from './numbers.js';
import { Refresher } from './refresher.js';

interface Counted {
  count?: number;
  total: number | null;
}

/** Shows how many records the map shows, at the chosen time and under the filter. */
export class RecordCount {
  /** Whether the count has to be asked for, since it is not that of the whole layer. */
  isNarrowed = false;
  private live?: LiveLayer;
  private readonly refresher = new Refresher<Counted[] | { steps: Counted[] }>((answer) => {
    if (!this.isNarrowed) return;
    const parts = answer instanceof Error ? undefined : Array.isArray(answer) ? answer : answer.steps;
    // An aggregate such as max does not count its records.
    const isKnown = parts?.every(({ count, total }) => count !== undefined || total === null);
    this.draw(parts && isKnown ? sum(parts.map(({ count = 0 }) => count)) : undefined);
  });

  /** Should be called periodically. It asks the server only if something may have changed. */
  show(live: LiveLayer, time: string | undefined): void {
    this.live = live;
    const { info, where, changes } = live;
    this.isNarrowed = info?.definition.derive === undefined && (time ?? where) !== undefined;
    if (!this.isNarrowed) {
      this.refresher.forget();
      this.draw(undefined);
      return;
    }
    const [by] = dimensionsOf(info) as (string | undefined)[];
    const url = live.queryUrl(by === undefined ? 'timeline' : 'breakdown', {
      by,
      output: undefined,
      smooth: undefined,
    });
    this.refresher.refresh([url, changes], () => requestJson(url));
  }

  /** Without a number of its own, it shows the count of the whole layer. */
  private draw(shown: number | undefined): void {
    const { info, where } = this.live ?? {};
    if (!info) return;
    const noun = info.entities === undefined ? 'Points' : 'Entities';
    const mayShowFewer =
      this.isNarrowed || (info.definition.derive !== undefined && !!(info.definition.time ?? where));
    setText('accepted-name', shown !== undefined ? `${noun} shown` : mayShowFewer ? `${noun} in all` : noun);
    setText('accepted', countText(shown ?? info.entities ?? info.accepted));
  }
}
