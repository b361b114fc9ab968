import type { ScalarAggregate } from '../../core/aggregate/aggregate.js';
import { Bins, type TileShape } from '../../core/aggregate/bins.js';
import { IGNORED_TOMBSTONE, type Rejection, UNZONED } from '../../formats/fields/rejection.js';
import type { Batch } from '../../formats/records/batch.js';
import { BATCH_ROWS } from '../../formats/records/raw-column.js';
import type { ReadingRules } from '../../formats/records/reading-rules.js';
import type { RecordColumns } from '../../formats/records/record-columns.js';
import type { RecordSource } from '../../formats/records/record-source.js';
import { countPassed, type Tally } from '../../formats/records/tally.js';
import type { Measure } from '../../model/layer/aggregates/kind.js';
import { tooLarge } from '../../model/layer/aggregates/scalars.js';
import { type Definition, isPlain } from '../../model/layer/definition.js';
import { tilingShapeOf } from '../../model/layer/shape.js';
import { DimensionReader } from './dimension-values.js';
import type { Doubts } from './doubts.js';
import { measureOf } from './measures.js';
import { RecordClock } from './record-clock.js';
import { RecordPlacer } from './record-placer.js';
import { boundsOf, outOfBounds } from './refusals.js';
import { Reporter } from './reporter.js';
import { addsOneNumber, type WindowPoints } from './window-points.js';
import { WindowReports } from './window-reports.js';

const ONES = new Float64Array(BATCH_ROWS).fill(1);
const ZEROS = new Float64Array(BATCH_ROWS);

/** Where the outcomes of records go. */
export interface Intake {
  /** A layer that keeps state by id makes reports, from which its trackers make the points. */
  readonly contents: WindowPoints | WindowReports;
  /** The collector counts every outcome here, except the rejects. */
  readonly tally: Tally;
  /** The memory that the intake takes, measured in points. */
  weight: number;
  reject(records: RecordColumns, index: number, rejection: Rejection): void;
}

/** Takes records through the stages, a batch at a time: read, filter, place, check the bounds, slice, and measure. */
export class Collector {
  readonly doubts: Doubts;
  private readonly shape: TileShape;
  private readonly placer: RecordPlacer;
  private readonly batch: Batch;
  private readonly clock?: RecordClock;
  private readonly dimensions?: DimensionReader;
  private readonly reporter?: Reporter;
  /** A record has either one number or a state. */
  private readonly readValues?: () => Float64Array;
  private readonly measure?: Measure;
  /** The state of each row of the batch. */
  private readonly states: Bins;
  /** In a plain layer, a record that has no value and also lies outside is counted as having no value. */
  private readonly needsValueFirst: boolean;

  constructor(
    private readonly definition: Definition,
    rules: ReadingRules,
  ) {
    const { time, value } = definition;
    this.shape = tilingShapeOf(definition);
    this.placer = new RecordPlacer(definition, rules);
    const { fields, batch, ids } = this.placer;
    this.batch = batch;
    this.doubts = this.placer.doubts;
    this.clock = time && new RecordClock(time, fields, rules, this.doubts);
    this.dimensions = definition.dimensions && new DimensionReader(definition.dimensions, fields);
    this.states = new Bins(this.shape.aggregate);
    this.reporter = ids && new Reporter(definition, this.placer, ids, this.states, this.dimensions);
    this.needsValueFirst = isPlain(definition);
    if (!addsOneNumber(definition)) this.measure = measureOf(definition, this.placer, rules);
    else if (value.field !== undefined) this.readValues = fields.numbers(value.field);
  }

  /** Takes whole messages from `first` on, until the intake weighs `limit`. Returns the first message that is left. */
  take(source: RecordSource, messages: RecordColumns, first: number, intake: Intake, limit: number): number {
    if (source.each === undefined) return this.takeRecords(source, messages, first, intake, limit);
    let next = first;
    while (next < messages.length && intake.weight < limit) {
      const items = source.itemsOf(messages, next, Math.min(BATCH_ROWS, limit - intake.weight));
      // A window is a range of offsets, so it cannot end within a message.
      this.takeRecords(source, items, 0, intake, Infinity);
      for (; next < items.nextMessage; next++)
        if (messages.tombstones?.has(next)) countPassed(intake.tally, IGNORED_TOMBSTONE);
    }
    return next;
  }

  private takeRecords(
    source: RecordSource,
    records: RecordColumns,
    first: number,
    intake: Intake,
    limit: number,
  ): number {
    let next = first;
    while (next < records.length && intake.weight < limit) {
      if (records.refusal) {
        intake.reject(records, next++, records.refusal);
        continue;
      }
      this.placer.place(source, records, next, Math.ceil(limit - intake.weight));
      if (this.needsValueFirst) this.readValues?.();
      this.checkBounds();
      const slices = this.clock?.readSlices() ?? ZEROS;
      const values = this.readValues ? this.checkSizes(this.readValues()) : ONES;
      this.dimensions?.read();
      if (this.measure) this.makeStates(this.measure);
      this.reporter?.check();
      next += this.deliver(slices, values, intake, limit);
    }
    return next;
  }

  private checkBounds(): void {
    const { batch, definition, shape } = this;
    const { xs, ys, starts, ends } = this.placer.places;
    const [minX, minY, maxX, maxY] = boundsOf(definition, shape.grid);
    for (let at = 0; at < batch.selected; at++) {
      const row = batch.rows[at];
      for (let place = starts[row]; place < ends[row]; place++) {
        const x = xs[place];
        const y = ys[place];
        if (x < minX || y < minY || x > maxX || y > maxY)
          batch.drop(row, outOfBounds(definition, shape.grid, x, y));
      }
    }
    batch.narrow();
  }

  private checkSizes(values: Float64Array): Float64Array {
    const { batch } = this;
    const { largestValue } = this.shape.aggregate as ScalarAggregate;
    for (let at = 0; at < batch.selected; at++) {
      const row = batch.rows[at];
      if (Math.abs(values[row]) > largestValue)
        batch.drop(row, tooLarge(values[row], this.definition.value.aggregate));
    }
    return values;
  }

  private makeStates(measure: Measure): void {
    const { batch, states } = this;
    states.reserve(batch.length);
    const { empty } = states.aggregate;
    for (let at = 0; at < batch.selected; at++) {
      const row = batch.rows[at];
      for (let part = 0; part < empty.length; part++) states.states[row * empty.length + part] = empty[part];
      measure(states, row);
    }
  }

  /** Hands over the rows in order while there is room, and returns how many. */
  private deliver(slices: Float64Array, values: Float64Array, intake: Intake, limit: number): number {
    const { outcomes, length, records, first, source } = this.batch;
    const { contents, tally } = intake;
    const { definition, reporter } = this;
    const { xs, ys } = this.placer.places;
    const isOnePoint = !definition.index && !definition.point && !definition.zones && !this.measure;
    const points = contents instanceof WindowReports ? undefined : contents;
    const reports = contents instanceof WindowReports ? contents : undefined;
    let accepted = 0;
    let row = 0;
    for (; row < length && intake.weight < limit; row++) {
      const outcome = outcomes[row];
      if (reporter && reports && typeof outcome !== 'object') {
        const settled = reporter.report(row, slices[row], reports);
        if (settled === undefined) accepted++;
        else countPassed(tally, settled);
        intake.weight += reporter.weight;
      } else if (points && outcome === undefined) {
        // Adding zero turns -0 into 0, which is how it would be stored.
        const value = values[row] + 0;
        if (isOnePoint) points.points.push(xs[row], ys[row], value, slices[row]);
        const added = isOnePoint ? 1 : this.push(row, value, slices[row], points);
        if (added > 0) accepted++;
        else countPassed(tally, UNZONED);
        intake.weight += added || 1;
      } else if (typeof outcome === 'string') {
        countPassed(tally, outcome);
        // It takes no memory, but a window that is all filtered out must end too.
        intake.weight++;
      } else if (outcome) intake.reject(records, first + row, source.explain(outcome, records, first + row));
    }
    tally.accepted += accepted;
    return row;
  }

  /** Returns the number of points that the row has added. */
  private push(row: number, number: number, slice: number, window: WindowPoints): number {
    const { places } = this.placer;
    const { states } = window;
    const added = window.plot(
      places,
      places.starts[row],
      places.ends[row],
      states ? states.length : number,
      slice,
    );
    if (!states || added === 0) return added;
    states.append(this.states, row);
    if (this.dimensions) window.values?.label(this.dimensions.values, row);
    return added;
  }
}
