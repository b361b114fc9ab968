import type { IdState } from '../../model/ids/id-state.js';

/** A snapshot is due once a replay would have to read this share of the state's bytes, and at least these. */
const REPLAY = { share: 0.5, leastBytes: 4 * 2 ** 20 };
/** A state that has changed is also stored after this time, and a millisecond more for each of these bytes that it has. */
const REST = { leastMs: 10_000, bytesPerMs: 10 };

/** Decides when one partition's state is worth storing again. */
export class SnapshotSchedule {
  takenAt = performance.now();
  private replayBytes = 0;
  private hasChanged = false;

  constructor(private readonly state: IdState) {}

  get isDue(): boolean {
    const { usedBytes } = this.state.table;
    const isRested = performance.now() - this.takenAt >= REST.leastMs + usedBytes / REST.bytesPerMs;
    return (
      this.replayBytes >= Math.max(REPLAY.share * usedBytes, REPLAY.leastBytes) ||
      (this.hasChanged && isRested)
    );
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
