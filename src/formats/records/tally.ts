import { sum } from '../../support/arrays.js';
import { formatCount } from '../../support/counts.js';
import { CorruptDataError, quote } from '../../support/errors.js';
import { DELETED, FILTERED, IGNORED_TOMBSTONE, type RejectReason, UNZONED } from '../fields/rejection.js';

/** The outcomes of valid records that add nothing. The last two are found only among the other records of an id. */
export const PASSED = [FILTERED, UNZONED, DELETED, IGNORED_TOMBSTONE, 'duplicates', 'late'] as const;

export type Passed = (typeof PASSED)[number];

/** The counts of a layer's records, by outcome. Those of `PASSED` are absent while they are zero. */
export interface Tally extends Partial<Record<Passed, number>> {
  accepted: number;
  rejected: Partial<Record<RejectReason, number>>;
}

export function emptyTally(): Tally {
  return { accepted: 0, rejected: {} };
}

export function decodeTally(json: string): Tally {
  try {
    const tally = JSON.parse(json) as Tally;
    const counts = [tally.accepted, ...passedCounts(tally), ...Object.values(tally.rejected)];
    if (counts.every((count) => Number.isSafeInteger(count) && count >= 0)) return tally;
  } catch {
    // The error is thrown below.
  }
  throw new CorruptDataError(`the counts of a window are damaged: ${quote(json)}`);
}

export function countRejects(tally: Tally, reason: RejectReason, count = 1): void {
  tally.rejected[reason] = (tally.rejected[reason] ?? 0) + count;
}

export function countPassed(tally: Tally, outcome: Passed, count = 1): void {
  if (count > 0) tally[outcome] = (tally[outcome] ?? 0) + count;
}

export function addTo(total: Tally, tally: Tally): void {
  total.accepted += tally.accepted;
  for (const outcome of PASSED) countPassed(total, outcome, tally[outcome] ?? 0);
  for (const [reason, count] of Object.entries(tally.rejected))
    countRejects(total, reason as RejectReason, count);
}

function passedCounts(tally: Tally): number[] {
  return PASSED.map((outcome) => tally[outcome] ?? 0);
}

/** Takes the duplicates and the late reports out of the records that the binners accepted. */
export function afterTracking(tally: Tally): Tally {
  const { accepted, duplicates = 0, late = 0 } = tally;
  return { ...tally, accepted: Math.max(0, accepted - duplicates - late) };
}

export function addTallies(tallies: Tally[]): Tally {
  const total = emptyTally();
  for (const tally of tallies) addTo(total, tally);
  return total;
}

export function totalRejected({ rejected }: Tally): number {
  return sum(Object.values(rejected));
}

export function totalRecords(tally: Tally): number {
  return tally.accepted + sum(passedCounts(tally)) + totalRejected(tally);
}

/** Describes the rejects, most frequent first, as in `3 out-of-bounds, 1 undecodable`. */
export function describeRejects({ rejected }: Tally): string {
  const byCount = Object.entries(rejected).sort(([, a], [, b]) => b - a);
  return byCount.map(([reason, count]) => `${formatCount(count)} ${reason}`).join(', ');
}
