// The contract between the state of a tracker and its three uses: entities, unique and tracks.
import type { Tally } from '../../formats/records/tally.js';
import type { Contribution, ReportReader, SourcePosition } from '../topics/reports.js';
import type { ZoneCrossing } from '../topics/zone-crossings.js';

/** How far a tracker has come with one source partition. */
export interface SourceMark extends SourcePosition {
  clock: number;
  /** The binner's last tally, if it goes to this tracker, and the offset that it counts up to. */
  counted?: { to: number; tally: Tally };
}

/** All of a tracker's state that is not in its table of ids. It is stored as JSON. */
export interface Ledger {
  marks: SourceMark[];
  /** The log's time that every source partition has been read up to, in whole seconds' worth of milliseconds. */
  clock: number;
  duplicates: number;
  late: number;
  /** The number of entities that are on the map. */
  entities: number;
  /** The number of zone crossings so far. */
  crossings: number;
}

export interface Crossing extends Pick<ZoneCrossing, 'id' | 'event' | 'sequence'> {
  zone: number;
  time: number;
  /** The record that caused it, unless the entity has expired. */
  cause?: { source: number; offset: number };
}

/** Takes what changes outside the state. A replay that only restores the state has none. */
export interface Effects {
  /** Adds a contribution to the tiles, or with the sign -1 takes it back. Its memory is reused after the call. */
  add(contribution: Contribution, sign: 1 | -1): void;
  cross(crossing: Crossing): void;
}

export interface IdRule {
  take(report: ReportReader, effects: Effects | undefined): void;
  /** Removes each of the slots that are due, or gives it a later time. Their order is not the same in every replay. */
  expire(slots: number[], effects: Effects | undefined): void;
  /** Hands over what was held back until the end of a window. */
  flush?(effects: Effects): void;
}

/** The clock of an idle topic moves in steps that are shorter than this. */
const LONGEST_STEP_MS = 60_000;

/**
 * Tells whether the clock has leapt far past the time at which an id was due. It does so when a backlog with old
 * timestamps has been read, and those ids may have come only a moment ago.
 */
export function hasLeapt({ clock }: Ledger, dueAt: number, horizonMs: number): boolean {
  return clock - dueAt > Math.min(horizonMs, LONGEST_STEP_MS);
}
