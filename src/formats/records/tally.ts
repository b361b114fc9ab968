import { sum } from '../../support/arrays.js';
import { formatCount } from '../../support/counts.js';
import { CorruptDataError, quote } from '../../support/errors.js';
import { FILTERED, type RejectReason, UNZONED } from '../fields/rejection.js';

/** The counts of a layer's records, by outcome. */
export interface Tally {
  accepted: number;
  rejected: Partial<Record<RejectReason, number>>;
  /** `filtered` and `unzoned` are absent while they are zero. */
  filtered?: number;
  unzoned?: number;
}

export function emptyTally(): Tally {
  return { accepted: 0, rejected: {} };
}

export function decodeTally(json: string): Tally {
  try {
    const tally = JSON.parse(json) as Tally;
    const counts = [
      tally.accepted,
      tally.filtered ?? 0,
      tally.unzoned ?? 0,
      ...Object.values(tally.rejected),
    ];
    if (counts.every((count) => Number.isSafeInteger(count) && count >= 0)) return tally;
  } catch {
    // The error is thrown below.
  }
  throw new CorruptDataError(`the counts of a window are damaged: ${quote(json)}`);
}

export function countRejects(tally: Tally, reason: RejectReason, count = 1): void {
  tally.rejected[reason] = (tally.rejected[reason] ?? 0) + count;
}

export function countPassed(tally: Tally, outcome: typeof FILTERED | typeof UNZONED, count = 1): void {
  if (count > 0) tally[outcome] = (tally[outcome] ?? 0) + count;
}

export function addTo(total: Tally, { accepted, rejected, filtered = 0, unzoned = 0 }: Tally): void {
  total.accepted += accepted;
  countPassed(total, FILTERED, filtered);
  countPassed(total, UNZONED, unzoned);
  for (const [reason, count] of Object.entries(rejected)) countRejects(total, reason as RejectReason, count);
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
  return tally.accepted + (tally.filtered ?? 0) + (tally.unzoned ?? 0) + totalRejected(tally);
}

/** Describes the rejects, most frequent first, as in `3 out-of-bounds, 1 undecodable`. */
export function describeRejects({ rejected }: Tally): string {
  const byCount = Object.entries(rejected).sort(([, a], [, b]) => b - a);
  return byCount.map(([reason, count]) => `${formatCount(count)} ${reason}`).join(', ');
}
