import { RollUp } from '../../core/tile/roll-up.js';
import type { Tally } from '../../formats/records/tally.js';
import { type Generation, rulesOf } from '../../model/catalog/generation.js';
import { idSettingsOf } from '../../model/layer/definition.js';
import { type Layout, layoutOf } from '../../model/layer/layout.js';
import { tilingShapeOf } from '../../model/layer/shape.js';
import type { Coder } from '../../model/state/dictionaries.js';
import { encodeBundles, type SentWindow } from '../../model/topics/partials.js';
import { sum } from '../../support/arrays.js';
import { Collector, type Intake } from '../binning/collector.js';
import { WindowCapacity } from '../binning/window-capacity.js';
import { WindowPoints } from '../binning/window-points.js';
import { type ReportedWindow, WindowReports } from '../binning/window-reports.js';

/** The one path from records to partials, which a worker, `build` and `verify` share. */
export class WindowBinner {
  readonly collector: Collector;
  readonly capacity: WindowCapacity;
  private readonly layout: Layout;
  private readonly rollUp: RollUp;

  /** Deals partials out to `partitions` partitions. `share` is this binner's fraction of the memory for windows. */
  constructor(
    private readonly generation: Generation,
    private readonly partitions: number,
    private readonly coder: Coder,
    share = 1,
  ) {
    const { definition } = generation;
    this.layout = layoutOf(generation);
    this.collector = new Collector(definition, rulesOf(generation));
    this.capacity = new WindowCapacity(definition, this.layout.tiers, share);
    this.rollUp = new RollUp(tilingShapeOf(definition));
  }

  newPoints(): WindowPoints {
    return new WindowPoints(this.generation.definition, this.layout.tiers);
  }

  /** Makes what the collector fills. In a layer that keeps state by id, its reports go to `trackers` partitions. */
  newContents(trackers = this.partitions): Intake['contents'] {
    const { definition } = this.generation;
    return idSettingsOf(definition) ? new WindowReports(definition, trackers) : this.newPoints();
  }

  /** Gives the messages of a window's reports for each partition. That empties the reports. */
  async report(window: ReportedWindow, reports: WindowReports, weight: number): Promise<Buffer[][]> {
    return this.learn(weight, await reports.drain(window, this.coder));
  }

  /**
   * Bins a window, and returns the bundles for each partition. That empties the points, so they can be filled
   * again. Calls must not overlap.
   */
  async bin(window: SentWindow, points: WindowPoints, weight: number, tally: Tally): Promise<Buffer[][]> {
    const { layout, partitions } = this;
    if (points.states) await points.values?.encode(this.coder, points.states);
    const cellCount = points.points.grid.cells;
    const bundles = await encodeBundles(window, tally, points.drain(this.rollUp), {
      layout,
      cellCount,
      partitions,
    });
    return this.learn(weight, bundles);
  }

  private learn(weight: number, messages: Buffer[][]): Buffer[][] {
    this.capacity.learn(weight, sum(messages.flat().map(({ length }) => length)));
    return messages;
  }
}
