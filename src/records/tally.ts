import { sum } from '../support/arrays.js';
import type { RejectReason } from './rejection.js';

/** What became of a layer's records. */
export interface Tally {
  accepted: number;
  rejected: Partial<Record<RejectReason, number>>;
  /** Absent while it is zero. */
  filtered?: number;
}

export function emptyTally(): Tally {
  return { accepted: 0, rejected: {} };
}

export function countRejects(tally: Tally, reason: RejectReason, count = 1): void {
  tally.rejected[reason] = (tally.rejected[reason] ?? 0) + count;
}

export function countFiltered(tally: Tally, count = 1): void {
  if (count > 0) tally.filtered = (tally.filtered ?? 0) + count;
}

export function addTallies(tallies: Tally[]): Tally {
  const total = emptyTally();
  for (const { accepted, rejected, filtered = 0 } of tallies) {
    total.accepted += accepted;
    countFiltered(total, filtered);
    for (const [reason, count] of Object.entries(rejected))
      countRejects(total, reason as RejectReason, count);
  }
  return total;
}

export function totalRejected({ rejected }: Tally): number {
  return sum(Object.values(rejected));
}

export function totalRecords(tally: Tally): number {
  return tally.accepted + (tally.filtered ?? 0) + totalRejected(tally);
}

/** Such as `3 out-of-bounds, 1 undecodable`. */
export function describeRejects({ rejected }: Tally): string {
  const byCount = Object.entries(rejected).sort(([, a], [, b]) => b - a);
  return byCount.map(([reason, count]) => `${count.toLocaleString('en-US')} ${reason}`).join(', ');
}
