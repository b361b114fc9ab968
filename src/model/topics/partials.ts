// A window's partials travel in bundles: a header, then sections of one block each. See docs/formats.md.
import { type BlockId, blockOf, levelOfBlock, MAX_LEVEL, slotOf } from '../../core/pyramid/tile-id.js';
import { encodeBins, TILE_FORMATS, type TileFormat } from '../../core/tile/bins-codec.js';
import type { BinnedTile } from '../../core/tile/roll-up.js';
import type { SliceId } from '../../core/time/slice-id.js';
import { decodeTally, type Tally } from '../../formats/records/tally.js';
import { range } from '../../support/arrays.js';
import { ByteReader, ByteWriter } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';
import { Pacer } from '../../support/pacer.js';
import { firstBlockOf, type Layout } from '../layer/layout.js';

/** A bundle takes no more tiles once it is this long, so that it seldom has to be sent in pieces. */
const BUNDLE_BYTES = 384 * 1024;
const FLAGS_AT = 1;
const LAST = 1;
const BEHIND = 2;
const SLICED = 4;
const TRACKED = 8;

/** The offsets `[from, to)` of one source partition. */
export interface Window {
  source: number;
  from: number;
  to: number;
}

/** How a tracker stands at the end of a window. */
export interface Tracking {
  /** For each source partition, the offset before which it has taken every record. */
  offsets: number[];
  /** The ids that it remembers, how many of those are entities on the map, and the memory that they take. */
  ids: number;
  entities: number;
  bytes: number;
}

/** A window of a binner or of a tracker. A tracker's source is a partition of the by-id topic. */
export interface SentWindow extends Window {
  tracking?: Tracking;
}

export interface BundleHeader extends SentWindow {
  /** Whether this is the window's last bundle in this partition of the partials topic. */
  last: boolean;
  /** Whether more records were waiting when the window closed. */
  behind: boolean;
  /** The tally of all the source partition's records before `to`. */
  tally: Tally;
}

/** The partials of some tiles of one block, in order of slot. */
export interface Section {
  block: BlockId;
  slice?: SliceId;
  /** The tiles that are present, as one bit for each slot: 0 to 31 here, and 32 to 63 in `highSlots`. */
  lowSlots: number;
  highSlots: number;
  /** Where the tiles' bins lie in the bundle. */
  start: number;
  end: number;
}

/** How a generation's partials are encoded, and over how many partitions they are spread. */
export interface Routing {
  layout: Layout;
  cellCount: number;
  partitions: number;
}

/** Picks a block's partition. It is always the same, so that each tile has one writer. */
export function partitionOfBlock(block: BlockId, partitions: number): number {
  const hash = Math.imul((block >>> 0) ^ Math.imul(Math.floor(block / 2 ** 32), 0x85ebca6b), 0x9e3779b1);
  return Math.floor(((hash >>> 0) / 2 ** 32) * partitions);
}

/**
 * Encodes a window as a list of bundles for each partition. Every partition gets at least one bundle, so that its
 * merger learns of the window. The tiles of each list in `levels` must share a slice.
 */
export async function encodeBundles(
  window: SentWindow,
  tally: Tally,
  levels: Iterable<BinnedTile[]>,
  { layout, cellCount, partitions }: Routing,
): Promise<Buffer[][]> {
  const pacer = new Pacer();
  const writers = range(partitions).map(() => new BundleWriter(window, tally, layout.format));
  for (const tiles of levels) {
    for (let next = 0; next < tiles.length;) {
      const partition = partitionOfBlock(firstBlockOf(blockOf(tiles[next].tile), layout), partitions);
      next = writers[partition].addSection(tiles, next, cellCount);
    }
    if (pacer.isDue) await pacer.pause();
  }
  return writers.map((writer) => writer.finish());
}

class BundleWriter {
  private readonly writer = new ByteWriter(4096);
  private readonly headerLength: number;
  private readonly bundles: Buffer[] = [];

  constructor(
    { source, from, to, tracking }: SentWindow,
    tally: Tally,
    private readonly format: TileFormat,
  ) {
    this.writer.byte(format);
    this.writer.byte(tracking ? TRACKED : 0);
    for (const number of [source, from, to]) this.writer.varint(number);
    this.writer.zigzagText(JSON.stringify(tally));
    if (tracking) {
      const { ids, entities, bytes, offsets } = tracking;
      for (const number of [ids, entities, bytes, offsets.length, ...offsets]) this.writer.varint(number);
    }
    this.headerLength = this.writer.length;
  }

  /**
   * Adds tiles from index `first` on, while they share a block and there is room. Returns the index of the next tile.
   */
  addSection(tiles: BinnedTile[], first: number, cellCount: number): number {
    const { writer } = this;
    if (writer.length >= BUNDLE_BYTES) {
      this.bundles.push(writer.take());
      writer.length = this.headerLength;
    }
    const { slice } = tiles[first];
    const block = blockOf(tiles[first].tile);
    if (slice !== undefined) {
      writer.bytes[FLAGS_AT] |= SLICED;
      writer.varint(slice);
    }
    writer.varint(block);
    const fieldsAt = writer.length;
    for (let field = 0; field < 3; field++) writer.int32(0);
    const start = writer.length;

    const slots = [0, 0];
    let next = first;
    do {
      const slot = slotOf(tiles[next].tile);
      slots[slot >> 5] |= 1 << slot;
      encodeBins(tiles[next++].span, cellCount, writer, this.format);
    } while (next < tiles.length && blockOf(tiles[next].tile) === block && writer.length < BUNDLE_BYTES);

    const end = writer.length;
    writer.length = fieldsAt;
    writer.int32(slots[0]);
    writer.int32(slots[1]);
    writer.int32(end - start);
    writer.length = end;
    return next;
  }

  finish(): Buffer[] {
    this.writer.bytes[FLAGS_AT] |= LAST;
    return [...this.bundles, this.writer.take()];
  }
}

export function decodeBundle(bundle: Buffer): { header: BundleHeader; sections: Section[] } {
  const reader = new ByteReader(bundle);
  const format = reader.byte();
  if (!TILE_FORMATS.includes(format as TileFormat)) {
    throw new CorruptDataError(
      `a partial has format ${format}, and this Tiletide reads formats ${TILE_FORMATS.join(' and ')}`,
    );
  }
  const flags = reader.byte();
  const header = {
    last: (flags & LAST) !== 0,
    behind: (flags & BEHIND) !== 0,
    source: reader.varint(),
    from: reader.varint(),
    to: reader.varint(),
    tally: decodeTally(reader.zigzagText()),
    ...(flags & TRACKED && { tracking: readTracking(reader) }),
  };
  const sections: Section[] = [];
  while (reader.remaining > 0) {
    const slice = flags & SLICED ? reader.varint() : undefined;
    const block = reader.varint();
    if (levelOfBlock(block) > MAX_LEVEL)
      throw new CorruptDataError(`a partial lies below level ${MAX_LEVEL}`);
    const lowSlots = reader.int32();
    const highSlots = reader.int32();
    const start = reader.skip(reader.int32());
    sections.push({ block, slice, lowSlots, highSlots, start, end: reader.position });
  }
  return { header, sections };
}

function readTracking(reader: ByteReader): Tracking {
  const [ids, entities, bytes, sources] = range(4).map(() => reader.varint());
  return { ids, entities, bytes, offsets: reader.list(sources, () => reader.varint()) };
}

export function hasSlot(
  { lowSlots, highSlots }: Pick<Section, 'lowSlots' | 'highSlots'>,
  slot: number,
): boolean {
  return ((slot < 32 ? lowSlots : highSlots) & (1 << slot)) !== 0;
}

/** Flags the bundles as coming from a binner that is behind. The flag is only a hint, which a redo need not repeat. */
export function markBehind(bundles: Buffer[][]): void {
  for (const bundle of bundles.flat()) bundle[FLAGS_AT] |= BEHIND;
}
