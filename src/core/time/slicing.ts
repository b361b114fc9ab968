import { entryOf } from '../../support/arrays.js';
import { DAY_MS, type Duration, durationOf, HOUR_MS } from './duration.js';
import { TimeZone } from './time-zone.js';

/** The years 0 to 9999, which ISO 8601 writes with four digits. */
export const EARLIEST = -62_167_219_200_000;
export const LATEST = 253_402_300_799_999;
const FIRST_MONDAY = 4 * DAY_MS;
/** Short slices follow the offset that a zone has at this instant, such as India's half hour. */
const OFFSET_TAKEN_AT = Date.UTC(2026, 0);
const REMEMBERED_STARTS = 100_000;

export interface SliceSettings {
  slice: string;
  zone?: string;
  /** An instant at which a slice begins. */
  origin?: number;
}

/** The slices from `first` (inclusive) to `end` (exclusive). */
export interface SliceRange {
  first: number;
  end: number;
}

/**
 * Cuts time into numbered slices. Slices of up to an hour have a fixed length, so an hour that a zone repeats is
 * two slices. Longer slices follow the zone's clocks, so a day may have 23 or 25 hours.
 */
export class Slicing {
  readonly zone?: TimeZone;
  private readonly length: Duration;
  /** The zone, if slices follow its clocks. `origin` is then a wall time. */
  private readonly clocks?: TimeZone;
  private readonly origin: number;
  private readonly starts = new Map<number, number>();

  constructor({ slice, zone, origin }: SliceSettings) {
    this.length = durationOf(slice);
    this.zone = zone === undefined ? undefined : new TimeZone(zone);
    if (this.zone && this.length.ms <= HOUR_MS) {
      this.origin = origin ?? -this.zone.offsetAt(OFFSET_TAKEN_AT);
      return;
    }
    this.clocks = this.zone;
    const standard = this.length.isWeeks ? FIRST_MONDAY : 0;
    this.origin = origin === undefined ? standard : origin + (this.zone?.offsetAt(origin) ?? 0);
  }

  indexOf(instant: number): number {
    let index = this.indexInUtc(instant);
    if (!this.clocks) return index;
    while (instant < this.startOf(index)) index--;
    while (instant >= this.startOf(index + 1)) index++;
    return index;
  }

  startOf(index: number): number {
    const { clocks, starts } = this;
    if (!clocks) return this.startInUtc(index);
    if (starts.size >= REMEMBERED_STARTS) starts.clear();
    return entryOf(starts, index, () => clocks.instantOf(this.startInUtc(index)));
  }

  /** Formats the start and the end of a range of slices in ISO 8601. */
  intervalOf({ first, end }: SliceRange): { from: string; to: string } {
    return { from: isoText(this.startOf(first)), to: isoText(this.startOf(end)) };
  }

  private indexInUtc(instant: number): number {
    const { ms, months } = this.length;
    if (months === undefined) return Math.floor((instant - this.origin) / ms);
    const date = new Date(instant);
    return Math.floor((12 * date.getUTCFullYear() + date.getUTCMonth()) / months);
  }

  private startInUtc(index: number): number {
    const { ms, months } = this.length;
    return months === undefined ? this.origin + index * ms : new Date(0).setUTCFullYear(0, index * months);
  }
}

export function isoText(instant: number): string {
  return new Date(instant).toISOString().replace('.000Z', 'Z');
}
