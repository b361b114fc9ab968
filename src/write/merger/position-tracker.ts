import { firstMarkOf, type StreamingGeneration } from '../../model/catalog/generation.js';
import { type Checkpoint, type Chunk, LostRecordsError } from '../../model/ports/log.js';
import type { MergePosition } from '../../model/state/merge-position.js';
import type { BundleHeader } from '../../model/topics/partials.js';
import { decodePiece, type Piece } from '../../model/topics/pieces.js';
import { partialsTopic } from '../../model/topics/topics.js';
import type { PendingBundle } from './pending-bucket.js';

/** A bundle that the position has not passed, at the offset of its first piece. */
interface Entry extends Pick<MergePosition, 'offset' | 'epoch'> {
  /** The bundle, or undefined while any of its pieces is missing. */
  bundle?: PendingBundle;
}

/** Follows the bundles of one partition, to move its position as far as the oldest one not yet written. */
export class PositionTracker {
  readonly checkpoint: Checkpoint;
  private entries: Entry[] = [];
  /** The bundles whose last piece has not come, by the `sending` id that their pieces share. */
  private readonly incomplete = new Map<number, { entry: Entry; pieces: Piece[] }>();
  /** The end of the last window that has arrived whole from each source partition. */
  private readonly arrived = new Map<number, number>();

  constructor(
    private readonly generation: StreamingGeneration,
    readonly partition: number,
    readonly position: MergePosition,
  ) {
    this.checkpoint = { partition, from: position.offset, epoch: position.epoch };
  }

  /** Passes each whole bundle to `add`. Throws if a window is missing before a bundle. */
  receive({ records, next, epoch }: Chunk, add: (bundle: Buffer) => PendingBundle): void {
    const { checkpoint } = this;
    for (let index = 0; index < records.length; index++) {
      const here = { offset: records.positions[index], epoch: checkpoint.epoch };
      checkpoint.epoch = epoch;
      const message = records.record(index);
      const piece = decodePiece(message);
      if (!piece) this.entries.push(here);
      const whole = piece ? this.gather(piece, here) : { entry: here as Entry, bytes: message };
      if (!whole) continue;
      whole.entry.bundle = add(whole.bytes);
      this.noteArrival(whole.entry.bundle.header);
    }
    checkpoint.from = next;
    checkpoint.epoch = epoch;
  }

  /** Moves the position past the bundles that have been written, and tells whether it moved. */
  advance(): boolean {
    const { position, entries, checkpoint } = this;
    let written = 0;
    for (const { bundle } of entries) {
      if (bundle?.unwritten !== 0) break;
      const { last, source, to, tally, tracking } = bundle.header;
      if (last && to > (position.sources[source]?.to ?? 0))
        position.sources[source] = { to, tally, tracking };
      written++;
    }
    entries.splice(0, written);
    const before = position.offset;
    const { offset, epoch } = entries.at(0) ?? { offset: checkpoint.from, epoch: checkpoint.epoch };
    Object.assign(position, { offset, epoch });
    return offset > before;
  }

  /** Collects a piece, and returns the whole bundle once its last piece has come. */
  private gather(piece: Piece, here: Entry): { entry: Entry; bytes: Buffer } | undefined {
    const { incomplete } = this;
    const { sending, index, count, source, to } = piece;
    if (index === 0 && to > this.arrivedFrom(source) && !incomplete.has(sending)) {
      incomplete.set(sending, { entry: here, pieces: [] });
      this.entries.push(here);
    }
    // A piece out of sequence is a repeat, or belongs to a bundle that began below the position and so is merged.
    const gathering = incomplete.get(sending);
    if (gathering?.pieces.length !== index) return undefined;
    // The next read overwrites the bytes.
    gathering.pieces.push({ ...piece, bytes: Buffer.from(piece.bytes) });
    if (index < count - 1) return undefined;
    incomplete.delete(sending);
    return { entry: gathering.entry, bytes: Buffer.concat(gathering.pieces.map(({ bytes }) => bytes)) };
  }

  private noteArrival({ source, from, to, last }: BundleHeader): void {
    const arrived = this.arrivedFrom(source);
    // Every partition hears of every window, and of a later one only once the earlier is acknowledged.
    if (from > arrived)
      throw new LostRecordsError(
        `partition ${this.partition} of ${partialsTopic(this.generation).name} has lost the partials of offsets ${arrived} to ${from} ` +
          `of source partition ${source}; rebuild the layer`,
      );
    if (!last || to <= arrived) return;
    this.arrived.set(source, to);
    // A binner that died while it sent this window has left pieces that nothing will complete.
    for (const [sending, { entry, pieces }] of this.incomplete) {
      if (pieces[0].source !== source || pieces[0].to > to) continue;
      this.incomplete.delete(sending);
      this.entries = this.entries.filter((other) => other !== entry);
    }
  }

  private arrivedFrom(source: number): number {
    return (
      this.arrived.get(source) ?? this.position.sources[source]?.to ?? firstMarkOf(this.generation, source)
    );
  }
}
