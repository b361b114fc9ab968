// Brings states forward by the messages of the by-id topic.
import { Pacer } from '../../support/pacer.js';
import type { Checkpoint, Chunk } from '../ports/log.js';
import type { CheckedReader } from '../topics/known-topics.js';
import type { IdState } from './id-state.js';

const WAIT_MS = 500;

/** Gives a chunk's messages to `take` until that returns false, and moves the checkpoint past those. */
export function takeChunk(checkpoint: Checkpoint, chunk: Chunk, take: (message: Buffer) => boolean): void {
  const { records, next, epoch } = chunk;
  let index = 0;
  for (let hasRoom = true; hasRoom && index < records.length; index++) hasRoom = take(records.record(index));
  checkpoint.from = index < records.length ? records.positions[index] : next;
  checkpoint.epoch = epoch;
}

export interface ReplayTarget {
  checkpoint: Checkpoint;
  /** The offset to stop before. */
  to: number;
  take: (message: Buffer) => unknown;
}

/** Makes a target whose messages change only the state. */
export function silently(state: IdState, to: number): ReplayTarget {
  return { checkpoint: state.checkpoint, to, take: (message) => state.take(message) };
}

export async function replay(
  reader: CheckedReader,
  targets: ReplayTarget[],
  signal?: AbortSignal,
): Promise<void> {
  const pacer = new Pacer(signal);
  for (;;) {
    const open = targets.filter(({ checkpoint, to }) => checkpoint.from < to);
    if (open.length === 0) return;
    signal?.throwIfAborted();
    const chunks = await reader.read(
      open.map(({ checkpoint, to }) => ({ ...checkpoint, to })),
      { waitMs: WAIT_MS },
    );
    for (const { checkpoint, take } of open) {
      const chunk = chunks.find(({ partition }) => partition === checkpoint.partition);
      if (chunk) takeChunk(checkpoint, chunk, (message) => (take(message), true));
      if (pacer.isDue) await pacer.pause();
    }
  }
}
