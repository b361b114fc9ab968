import type { IdState } from '../../model/ids/id-state.js';

/** A snapshot is due once a replay would have to read as many bytes as the state has, or at least these. */
const LEAST_REPLAY_BYTES = 4 * 2 ** 20;
/** A state that has changed is also stored after this time, and a millisecond more for each of these bytes that it has. */
const REST = { leastMs: 10_000, bytesPerMs: 10 };

/** Decides when one partition's state is worth storing again. */
export class SnapshotSchedule {
  private replayBytes = 0;
  private hasChanged = false;
  private takenAt = performance.now();

  constructor(private readonly state: IdState) {}

  get isDue(): boolean {
    const { usedBytes } = this.state.table;
    const isRested = performance.now() - this.takenAt >= REST.leastMs + usedBytes / REST.bytesPerMs;
    return this.replayBytes >= Math.max(usedBytes, LEAST_REPLAY_BYTES) || (this.hasChanged && isRested);
  }

  noteMessage({ length }: Buffer): void {
    this.replayBytes += length;
  }

  noteChange(): void {
    this.hasChanged = true;
  }

  noteSnapshot(): void {
    this.replayBytes = 0;
    this.hasChanged = false;
    this.takenAt = performance.now();
  }
}
