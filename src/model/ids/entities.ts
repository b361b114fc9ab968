// Keeps each id where it last was.
import { DAY_MS, durationOf } from '../../core/time/duration.js';
import type { ZoneSet } from '../../core/zones/zone-set.js';
import type { EntitySettings } from '../layer/definition.js';
import {
  type Contribution,
  emptyContribution,
  NO_ZONE,
  type ReportReader,
  SEVERAL_ZONES,
} from '../topics/reports.js';
import type { Crossing, Effects, IdRule, Ledger } from './id-rule.js';
import { type IdTable, NO_SLOT } from './id-table.js';

/** The numbers that an id's data starts with. An entity that is not present has only those before `X`. */
const TIME = 0;
const LOGGED = 1;
const SOURCE = 2;
/** Where the last deletion without a time of its own was logged. */
const ERASED_AT = 3;
const ERASED_BY = 4;
const STATUS = 5;
const X = 6;
const Y = 7;
const ZONE = 8;
/** The state of its bin comes next, and then the JSON of its kept fields. */
const STATE = 9;

const SEVERAL_SOURCES = -1;

const PRESENT = 0;
const LEFT = 1;
/** Its latest report was logged before a deletion that has no time, such as a tombstone. */
const ERASED = 2;
/** The numbers before `X` of an id that is new. */
const UNSEEN = [-Infinity, -Infinity, SEVERAL_SOURCES, -Infinity, SEVERAL_SOURCES, LEFT];

/** An entity that is on the map. */
export interface Entity {
  x: number;
  y: number;
  time: number;
  /** The JSON of the list of its kept values, or empty if the layer keeps none. */
  kept: string;
}

export class Entities implements IdRule {
  private readonly expireMs: number;
  /** The entities whose old place has been taken back in this window. However often they move, they are added once. */
  private readonly moved = new Set<number>();
  private readonly contribution: Contribution;
  private readonly keptAt: number;

  constructor(
    private readonly settings: EntitySettings,
    private readonly table: IdTable,
    private readonly ledger: Ledger,
    stateSize: number,
    private readonly zones: ZoneSet | undefined,
  ) {
    this.expireMs = settings.expire === undefined ? Infinity : durationOf(settings.expire).ms;
    this.contribution = emptyContribution(stateSize);
    this.keptAt = 8 * (STATE + stateSize);
  }

  take(report: ReportReader, effects: Effects | undefined): void {
    const { table } = this;
    const isCurrent = report.placeCount > 0 && report.time + this.expireMs > this.ledger.clock;
    let slot = table.find(report.bytes, report.idStart, report.idEnd);
    if (slot === NO_SLOT) {
      slot = table.add(report.bytes, report.idStart, report.idEnd, isCurrent ? this.bytesFor(report) : 8 * X);
      table.numbers.set(UNSEEN, table.dataAt(slot));
    }
    const hasTime = !Number.isNaN(report.time);
    const at = table.dataAt(slot);
    const outcome = hasTime ? this.noteReport(report, at) : this.noteErasure(report, at);
    if (outcome !== undefined) {
      const status = outcome === PRESENT && !isCurrent ? LEFT : outcome;
      const before = this.zonesOf(slot);
      const expiresAt = table.dueOf(slot);
      this.takeBack(slot, effects);
      if (status === PRESENT) this.place(slot, report);
      else table.resize(slot, 8 * X);
      table.numbers[table.dataAt(slot) + STATUS] = status;
      if (status === PRESENT) table.setDue(slot, report.time + this.expireMs);
      if (before) {
        // In a replay the clock lags, so the entity may have expired without having been removed yet.
        const hasExpired = expiresAt <= report.logged;
        if (hasExpired) this.cross(slot, before, [], { time: expiresAt }, effects);
        const cause = { source: report.header.source, offset: report.offset };
        const when = { time: hasTime ? report.time : report.logged, cause };
        this.cross(slot, hasExpired ? [] : before, this.zonesOf(slot) ?? [], when, effects);
      }
    }
    if (!this.isPresent(slot)) table.setDue(slot, this.forgottenAt(table.dataAt(slot)));
  }

  expire(slots: number[], effects: Effects | undefined): void {
    const { table } = this;
    // Crossings are numbered, so they must come in the same order in every replay.
    const inOrder = this.zones
      ? slots
          .map((slot) => ({ slot, id: table.idOf(slot) }))
          .sort((a, b) => (a.id < b.id ? -1 : 1))
          .map(({ slot }) => slot)
      : slots;
    for (const slot of inOrder) {
      this.cross(slot, this.zonesOf(slot) ?? [], [], { time: table.dueOf(slot) }, effects);
      this.takeBack(slot, effects);
      this.moved.delete(slot);
      table.remove(slot);
    }
  }

  flush(effects: Effects): void {
    for (const slot of this.moved) if (this.isPresent(slot)) effects.add(this.contributionOf(slot), 1);
    this.moved.clear();
  }

  isPresent(slot: number): boolean {
    return this.table.numbers[this.table.dataAt(slot) + STATUS] === PRESENT;
  }

  /** Gives what an entity that is present adds to the map. The result is valid until the next call. */
  contributionOf(slot: number): Contribution {
    const { contribution } = this;
    const { numbers } = this.table;
    const at = this.table.dataAt(slot);
    contribution.placeCount = 1;
    contribution.xs[0] = numbers[at + X];
    contribution.ys[0] = numbers[at + Y];
    contribution.zone = numbers[at + ZONE];
    for (let part = 0; part < contribution.state.length; part++)
      contribution.state[part] = numbers[at + STATE + part];
    return contribution;
  }

  entityAt(slot: number): Entity | undefined {
    if (slot === NO_SLOT || !this.isPresent(slot)) return undefined;
    const { table } = this;
    const { numbers, bytes } = table;
    const at = table.dataAt(slot);
    const kept = bytes.toString('utf8', 8 * at + this.keptAt, 8 * at + table.dataBytes(slot));
    return { x: numbers[at + X], y: numbers[at + Y], time: numbers[at + TIME], kept };
  }

  /**
   * Notes a report that has a time. Returns `PRESENT` if it is now the latest, `ERASED` if the latest has been deleted,
   * and undefined if it changes nothing. Source partitions may be read in any order, so the result must not depend on it.
   */
  private noteReport({ time, logged, header: { source } }: ReportReader, at: number): number | undefined {
    const { numbers } = this.table;
    const followsInOrder = this.settings.time === undefined && source === numbers[at + SOURCE];
    const lead = followsInOrder ? 1 : time - numbers[at + TIME];
    if (lead < 0) return undefined;
    const isErased = source !== numbers[at + ERASED_BY] && logged <= numbers[at + ERASED_AT];
    if (lead === 0) {
      // Reports with one time may be repeats, so a deletion of any of them deletes all.
      if (isErased || numbers[at + STATUS] === ERASED) return ERASED;
      numbers[at + LOGGED] = Math.min(numbers[at + LOGGED], logged);
      if (source < numbers[at + SOURCE]) return undefined;
    } else numbers[at + LOGGED] = logged;
    numbers[at + TIME] = time;
    numbers[at + SOURCE] = source;
    return isErased ? ERASED : PRESENT;
  }

  /** Notes a deletion that has no time. Returns `ERASED` if the latest report was logged before it. */
  private noteErasure({ logged, header: { source } }: ReportReader, at: number): number | undefined {
    const { numbers } = this.table;
    if (logged > numbers[at + ERASED_AT]) {
      numbers[at + ERASED_AT] = logged;
      numbers[at + ERASED_BY] = source;
    } else if (logged === numbers[at + ERASED_AT] && source !== numbers[at + ERASED_BY])
      numbers[at + ERASED_BY] = SEVERAL_SOURCES;
    return source === numbers[at + SOURCE] || logged >= numbers[at + LOGGED] ? ERASED : undefined;
  }

  private takeBack(slot: number, effects: Effects | undefined): void {
    const isPresent = this.isPresent(slot);
    if (isPresent) this.ledger.entities--;
    if (!effects || this.moved.has(slot)) return;
    if (isPresent) effects.add(this.contributionOf(slot), -1);
    this.moved.add(slot);
  }

  private bytesFor({ textStart, textEnd }: ReportReader): number {
    return this.keptAt + textEnd - textStart;
  }

  private place(slot: number, report: ReportReader): void {
    const { table } = this;
    const { state, bytes: message, textStart, textEnd } = report;
    table.resize(slot, this.bytesFor(report));
    const { numbers, bytes } = table;
    const at = table.dataAt(slot);
    numbers[at + X] = report.xs[0];
    numbers[at + Y] = report.ys[0];
    numbers[at + ZONE] = report.zone;
    for (let part = 0; part < state.length; part++) numbers[at + STATE + part] = state[part];
    for (let from = textStart, to = 8 * at + this.keptAt; from < textEnd; from++) bytes[to++] = message[from];
    this.ledger.entities++;
  }

  /**
   * An entity that has left is remembered for as long as an older report could bring it back. Where the order is that
   * of the log, a day covers the producers' clocks.
   */
  private forgottenAt(at: number): number {
    const { numbers } = this.table;
    const isByLog = this.settings.time === undefined && this.expireMs === Infinity;
    const latest = Math.max(numbers[at + TIME], numbers[at + LOGGED], numbers[at + ERASED_AT]);
    return latest + (isByLog ? DAY_MS : this.expireMs);
  }

  /** Gives undefined in a layer without zones. */
  private zonesOf(slot: number): number[] | undefined {
    if (!this.zones) return undefined;
    if (!this.isPresent(slot)) return [];
    const { xs, ys, zone } = this.contributionOf(slot);
    if (zone !== SEVERAL_ZONES) return zone === NO_ZONE ? [] : [zone];
    const found: number[] = [];
    found.length = this.zones.find(xs[0], ys[0], found);
    return found;
  }

  private cross(
    slot: number,
    before: number[],
    after: number[],
    when: Pick<Crossing, 'time' | 'cause'>,
    effects: Effects | undefined,
  ): void {
    const announce = (event: Crossing['event'], zones: number[], others: number[]): void => {
      for (const zone of zones) {
        if (others.includes(zone)) continue;
        const sequence = ++this.ledger.crossings;
        effects?.cross({ id: this.table.idOf(slot), zone, event, sequence, ...when });
      }
    };
    announce('leave', before, after);
    announce('enter', after, before);
  }
}
