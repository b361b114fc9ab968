// Passes on each id once, and counts its repeats.
import { durationOf } from '../../core/time/duration.js';
import type { UniqueSettings } from '../layer/definition.js';
import type { ReportReader } from '../topics/reports.js';
import { type Effects, hasLeapt, type IdRule, type Ledger } from './id-rule.js';
import { type IdTable, NO_SLOT } from './id-table.js';

/**
 * An id's data is a list of spells: the first and the last timestamp of records that followed each other closely. It has
 * several while one source partition is read far ahead of another.
 */
const FIRST = 0;
const LAST = 1;
const SPELL = 2;

export class Unique implements IdRule {
  private readonly withinMs: number;

  constructor(
    settings: UniqueSettings,
    private readonly table: IdTable,
    private readonly ledger: Ledger,
  ) {
    this.withinMs = durationOf(settings.within).ms;
  }

  take(report: ReportReader, effects: Effects | undefined): void {
    const { table, ledger } = this;
    const { bytes, idStart, idEnd, logged, textStart, textEnd } = report;
    const found = table.find(bytes, idStart, idEnd);
    const slot = found === NO_SLOT ? table.add(bytes, idStart, idEnd, 8 * SPELL) : found;
    // A producer may give its records old timestamps, and their ids are then remembered from when they came.
    const due = Math.max(logged, ledger.clock) + this.withinMs + 1;
    table.setDue(slot, found === NO_SLOT ? due : Math.max(due, table.dueOf(slot)));
    if (found === NO_SLOT) table.numbers.fill(logged, table.dataAt(slot), table.dataAt(slot) + SPELL);
    else if (this.extendsSpell(slot, logged)) {
      ledger.duplicates++;
      return;
    } else this.addSpell(slot, logged);
    if (!effects) return;
    if (textEnd > textStart) report.sketchItem = JSON.parse(bytes.toString('utf8', textStart, textEnd));
    effects.add(report, 1);
  }

  expire(slots: number[]): void {
    const { table, ledger, withinMs } = this;
    for (const slot of slots) {
      const dueAt = table.dueOf(slot);
      if (hasLeapt(ledger, dueAt, withinMs) && dueAt === this.lastLogged(slot) + withinMs + 1)
        table.setDue(slot, ledger.clock + withinMs + 1);
      else table.remove(slot);
    }
  }

  private lastLogged(slot: number): number {
    const { table } = this;
    const start = table.dataAt(slot);
    let last = -Infinity;
    for (let at = start; at < start + table.dataBytes(slot) / 8; at += SPELL)
      last = Math.max(last, table.numbers[at + LAST]);
    return last;
  }

  private extendsSpell(slot: number, logged: number): boolean {
    const { table, withinMs } = this;
    const { numbers } = table;
    const start = table.dataAt(slot);
    for (let at = start + table.dataBytes(slot) / 8 - SPELL; at >= start; at -= SPELL) {
      if (logged < numbers[at + FIRST] - withinMs || logged > numbers[at + LAST] + withinMs) continue;
      numbers[at + FIRST] = Math.min(numbers[at + FIRST], logged);
      numbers[at + LAST] = Math.max(numbers[at + LAST], logged);
      return true;
    }
    return false;
  }

  /** Also drops the spells that no record can extend any more. */
  private addSpell(slot: number, logged: number): void {
    const { table } = this;
    const start = table.dataAt(slot);
    const spells = [logged, logged];
    const oldest = Math.min(logged, this.ledger.clock) - this.withinMs;
    for (let at = start; at < start + table.dataBytes(slot) / 8; at += SPELL)
      if (table.numbers[at + LAST] >= oldest)
        spells.push(table.numbers[at + FIRST], table.numbers[at + LAST]);
    table.resize(slot, 8 * spells.length, 16 * spells.length);
    table.numbers.set(spells, table.dataAt(slot));
  }
}
