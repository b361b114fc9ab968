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
const STATUS = 3;
const X = 4;
const Y = 5;
const ZONE = 6;
/** The state of its bin comes next, and then the JSON of its kept fields. */
const STATE = 7;

const PRESENT = 0;
const LEFT = 1;
/** It was deleted by a record without a time, such as a tombstone, and so keeps the time of its last report. */
const ERASED = 2;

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
    const { table, ledger } = this;
    const isPlaced = report.placeCount > 0 && report.time + this.expireMs > ledger.clock;
    let slot = table.find(report.bytes, report.idStart, report.idEnd);
    if (slot === NO_SLOT) {
      // It might be older than its own deletion.
      if (report.time <= (ledger.forgottenUpTo ?? -Infinity)) {
        if (isPlaced && report.zone !== NO_ZONE) ledger.late++;
        return;
      }
      slot = table.add(report.bytes, report.idStart, report.idEnd, isPlaced ? this.bytesFor(report) : 8 * X);
      table.numbers[table.dataAt(slot) + TIME] = -Infinity;
      table.numbers[table.dataAt(slot) + STATUS] = LEFT;
    } else if (!this.isNewer(report, table.dataAt(slot))) return;

    const before = this.zonesOf(slot);
    this.takeBack(slot, effects);
    if (isPlaced) this.place(slot, report);
    else table.resize(slot, 8 * X);
    const { numbers } = table;
    const at = table.dataAt(slot);
    const hasTime = !Number.isNaN(report.time);
    if (hasTime) numbers[at + TIME] = report.time;
    numbers[at + LOGGED] = report.logged;
    numbers[at + SOURCE] = report.header.source;
    numbers[at + STATUS] = isPlaced ? PRESENT : hasTime ? LEFT : ERASED;
    table.setDue(slot, isPlaced ? report.time + this.expireMs : this.forgottenAt(at));
    if (!before) return;
    const cause = { source: report.header.source, offset: report.offset };
    this.cross(
      slot,
      before,
      this.zonesOf(slot) ?? [],
      { time: hasTime ? report.time : report.logged, cause },
      effects,
    );
  }

  expire(slots: number[], effects: Effects | undefined): void {
    const { table, ledger } = this;
    // Crossings are numbered, so they must come in the same order in every replay.
    const inOrder = this.zones
      ? slots
          .map((slot) => ({ slot, id: table.idOf(slot) }))
          .sort((a, b) => (a.id < b.id ? -1 : 1))
          .map(({ slot }) => slot)
      : slots;
    for (const slot of inOrder) {
      const time = table.numbers[table.dataAt(slot) + TIME];
      if (this.expireMs === Infinity && this.settings.time !== undefined && time > -Infinity)
        ledger.forgottenUpTo = Math.max(ledger.forgottenUpTo ?? time, time);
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

  /** Reports of one source partition come in order of offset, and those of different ones in any order. */
  private isNewer(report: ReportReader, at: number): boolean {
    const { numbers } = this.table;
    const { source } = report.header;
    const isSameSource = source === numbers[at + SOURCE];
    if (Number.isNaN(report.time))
      return numbers[at + STATUS] === PRESENT && (isSameSource || report.logged >= numbers[at + LOGGED]);
    if (numbers[at + STATUS] === ERASED) {
      if (isSameSource || report.logged > numbers[at + LOGGED]) return report.time > numbers[at + TIME];
      // It was logged before the deletion, and so is one of the reports that were deleted.
      numbers[at + TIME] = Math.max(numbers[at + TIME], report.time);
      return false;
    }
    if (isSameSource && this.settings.time === undefined) return true;
    return (report.time - numbers[at + TIME] || source - numbers[at + SOURCE]) >= 0;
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

  /** A deletion is remembered for as long as an older report could bring its entity back, or else for a day. */
  private forgottenAt(at: number): number {
    const { numbers } = this.table;
    return (
      Math.max(numbers[at + TIME], numbers[at + LOGGED]) +
      (this.expireMs === Infinity ? DAY_MS : this.expireMs)
    );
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
