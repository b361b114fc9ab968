// The bytes of the object that holds one block of one slice. See docs/formats.md.
import { type BlockId, slotOf, tileInBlock } from '../../core/pyramid/tile-id.js';
import type { SliceId } from '../../core/time/slice-id.js';
import { type StoredTile, type TileHeader, withoutTwin } from '../../model/ports/store.js';
import { ByteReader, ByteWriter } from '../../support/bytes.js';
import { checksumOf } from '../../support/checksum.js';
import { CorruptDataError } from '../../support/errors.js';

/** The length of the index, and its checksum. */
const LEAD_BYTES = 8;

/** A tile's header, and where its data lies in the object. The data is empty if the tile is its own summary. */
export interface IndexEntry extends TileHeader {
  start: number;
  end: number;
}

export function encodeBlock(tiles: StoredTile[]): Buffer {
  const inOrder = tiles.toSorted((a, b) => a.tile - b.tile);
  const index = new ByteWriter();
  for (const stored of inOrder) {
    index.byte(slotOf(stored.tile));
    index.varint(stored.version);
    index.varint(withoutTwin(stored).length);
    index.varint(stored.summary.length);
    index.raw(stored.summary);
  }
  const lead = Buffer.alloc(LEAD_BYTES);
  lead.writeUInt32BE(index.length);
  lead.writeUInt32BE(checksumOf(index.bytes, index.length), 4);
  return Buffer.concat([lead, index.view(), ...inOrder.map(withoutTwin)]);
}

/** Tells from the first bytes of an object how many hold its index. */
export function indexEndOf(head: Buffer): number {
  return LEAD_BYTES + (head.length < LEAD_BYTES ? 0 : head.readUInt32BE());
}

export function decodeIndex(
  key: string,
  head: Buffer,
  block: BlockId,
  slice: SliceId | undefined,
): IndexEntry[] {
  let end = indexEndOf(head);
  const index = head.subarray(LEAD_BYTES, end);
  if (head.length < end || checksumOf(index, index.length) !== head.readUInt32BE(4))
    throw new CorruptDataError(`the object ${key} is damaged: the checksum of its index does not match`);
  const reader = new ByteReader(index);
  const entries: IndexEntry[] = [];
  while (reader.remaining > 0) {
    const tile = tileInBlock(block, reader.byte());
    const version = reader.varint();
    const start = end;
    end += reader.varint();
    // The summary is copied, so that a cache that keeps it does not keep the whole object.
    entries.push({ tile, slice, version, summary: Buffer.from(reader.raw(reader.varint())), start, end });
  }
  return entries;
}
