import type { Crossing, Effects } from '../../model/ids/id-rule.js';
import type { IdState } from '../../model/ids/id-state.js';
import type { Window } from '../../model/topics/partials.js';
import { type Contribution, NO_ZONE } from '../../model/topics/reports.js';
import type { WindowBinner } from '../binner/window-binner.js';
import type { WindowPoints } from '../binning/window-points.js';

const BYTES_PER_POINT = 64;
const POINTS_PER_CROSSING = 8;

/** Gathers what a state's changes add to the tiles and take back from them, until that is binned. */
export class TrackedWindow implements Effects {
  /** The memory that the window takes, measured in points. */
  weight = 0;
  /** The size of the largest number that has gone into a sum. */
  largest = 0;
  private crossings: Crossing[] = [];
  private readonly points: WindowPoints;

  constructor(
    private readonly binner: WindowBinner,
    readonly state: IdState,
  ) {
    this.points = binner.newPoints();
  }

  /** Takes a message of reports, as `IdState.take` does. */
  take(message: Buffer, limit?: IdState['ledger']): ReturnType<IdState['take']> {
    // A report may be held back until the window closes.
    this.weight += Math.floor(message.length / BYTES_PER_POINT);
    return this.state.take(message, this, limit);
  }

  add(contribution: Contribution, sign: 1 | -1): void {
    const { points, states } = this.points;
    const { zone, slice, placeCount, state } = contribution;
    if (!states || zone === NO_ZONE) return;
    const bin = states.length;
    if (zone >= 0) points.pushNumbered(zone, bin, slice);
    this.weight += zone >= 0 ? 1 : this.points.plot(contribution, 0, placeCount, bin, slice);
    if (bin === states.cells.length) states.reserve(1);
    const { stateSize, aggregate } = states;
    for (let part = 0; part < stateSize; part++) {
      const isCodes = part === aggregate.codes?.at;
      states.states[bin * stateSize + part] = isCodes || sign > 0 ? state[part] : 0 - state[part];
      if (!isCodes && Number.isFinite(state[part]))
        this.largest = Math.max(this.largest, Math.abs(state[part]));
    }
    if (aggregate.sketch) states.sketches[bin] = contribution.sketchItem;
    states.length++;
  }

  cross(crossing: Crossing): void {
    this.crossings.push(crossing);
    this.weight += POINTS_PER_CROSSING;
  }

  /** Gives the window's bundles for each partition, and its crossings, and is then empty. Calls must not overlap. */
  async close(window: Window): Promise<{ bundles: Buffer[][]; crossings: Crossing[] }> {
    const { state, crossings } = this;
    state.rule.flush?.(this);
    const { weight } = this;
    this.weight = 0;
    this.crossings = [];
    const bundles = await this.binner.bin(
      { ...window, tracking: state.tracking },
      this.points,
      weight,
      state.tally,
    );
    return { bundles, crossings };
  }
}
