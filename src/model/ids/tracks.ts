// Draws a segment from each report to the next of its id. It is drawn at once, and split if a report comes between.
import { durationOf } from '../../core/time/duration.js';
import type { TrackIndex } from '../layer/definition.js';
import { type Contribution, emptyContribution, type ReportReader } from '../topics/reports.js';
import { type Effects, hasLeapt, type IdRule, type Ledger } from './id-rule.js';
import { type IdTable, NO_SLOT } from './id-table.js';

/** An id's data starts with whether earlier reports have been dropped, and with bounds on the timestamps of the rest. */
const IS_TRIMMED = 0;
const LEAST_LOGGED = 1;
const MOST_LOGGED = 2;
const HEAD = 3;

/** Its recent reports follow, in order of time. `SEEN` is the timestamp, or the clock if that was later already. */
const TIME = 0;
const LOGGED = 1;
const SEEN = 2;
const SOURCE = 3;
const X = 4;
const Y = 5;
const SLICE = 6;
const STATE = 7;

/**
 * A report is late if one with a later time was logged more than `lateness` before it. That does not depend on which of
 * the two the tracker gets first, so a report that has been drawn may turn out to be late.
 */
export class Tracks implements IdRule {
  private readonly gapMs: number;
  private readonly latenessMs: number;
  private readonly width: number;
  private readonly segment: Contribution;

  constructor(
    private readonly index: TrackIndex,
    private readonly table: IdTable,
    private readonly ledger: Ledger,
    stateSize: number,
  ) {
    this.gapMs = durationOf(index.maxGap).ms;
    this.latenessMs = durationOf(index.lateness).ms;
    this.width = STATE + stateSize;
    this.segment = { ...emptyContribution(stateSize), placeCount: 2 };
  }

  take(report: ReportReader, effects: Effects | undefined): void {
    const { table, ledger } = this;
    let slot = table.find(report.bytes, report.idStart, report.idEnd);
    if (slot === NO_SLOT) {
      slot = table.add(report.bytes, report.idStart, report.idEnd, 8 * HEAD);
      table.numbers.set([0, Infinity, -Infinity], table.dataAt(slot));
    }
    let place = this.placeFor(slot, report);
    if (place > 0 && this.index.time !== undefined && this.read(slot, place - 1, TIME) === report.time) {
      ledger.duplicates++;
      // Of two reports with one time, that which was logged first counts.
      const order =
        report.logged - this.read(slot, place - 1, LOGGED) ||
        report.header.source - this.read(slot, place - 1, SOURCE);
      if (order >= 0 || place - 1 < this.firstLoose(slot)) return;
      this.remove(slot, --place, effects);
    } else if (this.isLate(slot, place, report.logged)) {
      ledger.late++;
      return;
    }
    this.insert(slot, place, report, effects);
    if (table.numbers[table.dataAt(slot) + MOST_LOGGED] <= report.logged + this.latenessMs) return;
    for (let earlier = place - 1; earlier >= this.firstLoose(slot); earlier--) {
      if (this.read(slot, earlier, LOGGED) <= report.logged + this.latenessMs) continue;
      this.remove(slot, earlier, effects);
      ledger.late++;
    }
  }

  expire(slots: number[]): void {
    const { table, latenessMs } = this;
    const { clock } = this.ledger;
    for (const slot of slots) {
      const count = this.countOf(slot);
      const isByTimestamp = this.read(slot, count - 1, SEEN) === this.read(slot, count - 1, LOGGED);
      if (isByTimestamp && hasLeapt(this.ledger, this.read(slot, count - 1, SEEN) + latenessMs, latenessMs))
        for (let place = 0; place < count; place++) table.numbers[this.indexOf(slot, place) + SEEN] = clock;
      // Whatever comes before this report from now on is late.
      let settled = count - 1;
      while (settled > 0 && this.read(slot, settled, SEEN) + latenessMs >= clock) settled--;
      const forgottenAt = this.read(slot, count - 1, SEEN) + latenessMs + this.gapMs + 1;
      if (settled === count - 1 && forgottenAt <= clock) {
        table.remove(slot);
        continue;
      }
      if (settled > 0) {
        this.splice(slot, 0, -settled);
        table.numbers[table.dataAt(slot) + IS_TRIMMED] = 1;
      }
      table.setDue(slot, settled === count - 1 ? forgottenAt : clock + latenessMs / 2);
    }
  }

  private countOf(slot: number): number {
    return (this.table.dataBytes(slot) / 8 - HEAD) / this.width;
  }

  private indexOf(slot: number, place: number): number {
    return this.table.dataAt(slot) + HEAD + place * this.width;
  }

  private read(slot: number, place: number, field: number): number {
    return this.table.numbers[this.indexOf(slot, place) + field];
  }

  /** The first report cannot be taken out once the one before it is forgotten. */
  private firstLoose(slot: number): number {
    return this.table.numbers[this.table.dataAt(slot) + IS_TRIMMED];
  }

  /** Counts the reports that come before a new one. Timestamps that stand in for times may tie, and then the partition decides. */
  private placeFor(slot: number, { time, header }: ReportReader): number {
    const hasOwnTime = this.index.time !== undefined;
    let low = 0;
    for (let high = this.countOf(slot); low < high;) {
      const middle = (low + high) >> 1;
      const order =
        this.read(slot, middle, TIME) - time ||
        (hasOwnTime ? 0 : this.read(slot, middle, SOURCE) - header.source);
      if (order <= 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private isLate(slot: number, place: number, logged: number): boolean {
    if (place < this.firstLoose(slot)) return true;
    const limit = logged - this.latenessMs;
    if (this.table.numbers[this.table.dataAt(slot) + LEAST_LOGGED] >= limit) return false;
    for (let later = place; later < this.countOf(slot); later++)
      if (this.read(slot, later, LOGGED) < limit) return true;
    return false;
  }

  private insert(slot: number, place: number, report: ReportReader, effects: Effects | undefined): void {
    const { table } = this;
    const { logged, state } = report;
    const seen = Math.max(logged, this.ledger.clock);
    this.draw(slot, place - 1, place, -1, effects);
    this.splice(slot, place, 1);
    const { numbers } = table;
    const head = table.dataAt(slot);
    numbers[head + LEAST_LOGGED] = Math.min(numbers[head + LEAST_LOGGED], logged);
    numbers[head + MOST_LOGGED] = Math.max(numbers[head + MOST_LOGGED], logged);
    const at = this.indexOf(slot, place);
    numbers[at + TIME] = report.time;
    numbers[at + LOGGED] = logged;
    numbers[at + SEEN] = seen;
    numbers[at + SOURCE] = report.header.source;
    numbers[at + X] = report.xs[0];
    numbers[at + Y] = report.ys[0];
    numbers[at + SLICE] = report.slice;
    for (let part = 0; part < state.length; part++) numbers[at + STATE + part] = state[part];
    table.setDue(slot, Math.min(table.dueOf(slot), seen + this.latenessMs + 1));
    this.draw(slot, place - 1, place, 1, effects);
    this.draw(slot, place, place + 1, 1, effects);
  }

  private remove(slot: number, place: number, effects: Effects | undefined): void {
    this.draw(slot, place - 1, place, -1, effects);
    this.draw(slot, place, place + 1, -1, effects);
    this.splice(slot, place, -1);
    this.draw(slot, place - 1, place, 1, effects);
  }

  /** Makes room for reports at a place, or drops some from there if `change` is negative. */
  private splice(slot: number, place: number, change: number): void {
    const { table } = this;
    const count = this.countOf(slot);
    const bytes = 8 * (HEAD + (count + change) * this.width);
    const resize = (): void => table.resize(slot, bytes, bytes + 8 * this.width * (count >> 1));
    if (change > 0) resize();
    const from = place + Math.max(0, -change);
    if (from < count)
      table.numbers.copyWithin(
        this.indexOf(slot, from + change),
        this.indexOf(slot, from),
        this.indexOf(slot, count),
      );
    if (change < 0) resize();
  }

  /** A segment has the value, the dimensions and the slice of the report at its end. */
  private draw(slot: number, start: number, end: number, sign: 1 | -1, effects: Effects | undefined): void {
    if (!effects || start < 0 || end >= this.countOf(slot)) return;
    const { segment, gapMs } = this;
    const { numbers } = this.table;
    const from = this.indexOf(slot, start);
    const to = this.indexOf(slot, end);
    // After a longer silence the id may have been forgotten, and the result must not depend on whether it was.
    const silenceMs = numbers[to + LOGGED] - numbers[from + LOGGED];
    if (numbers[to + TIME] - numbers[from + TIME] > gapMs || silenceMs > gapMs + this.latenessMs) return;
    segment.xs[0] = numbers[from + X];
    segment.ys[0] = numbers[from + Y];
    segment.xs[1] = numbers[to + X];
    segment.ys[1] = numbers[to + Y];
    segment.slice = numbers[to + SLICE];
    for (let part = 0; part < segment.state.length; part++) segment.state[part] = numbers[to + STATE + part];
    effects.add(segment, sign);
  }
}
