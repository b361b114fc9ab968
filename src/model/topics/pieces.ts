// A bundle that is too long for one message travels in numbered pieces. See docs/formats.md.
import { randomInt } from 'node:crypto';
import { range } from '../../support/arrays.js';
import { ByteReader, ByteWriter } from '../../support/bytes.js';
import { BATCH_BYTES } from '../ports/log.js';
import type { Window } from './partials.js';

/** The first byte of a piece. A whole bundle starts with its format number instead. */
const PIECE = 128;
const HEADER_ALLOWANCE_BYTES = 64;
const PIECE_BYTES = BATCH_BYTES - HEADER_ALLOWANCE_BYTES;

export interface Piece extends Pick<Window, 'source' | 'to'> {
  /**
   * A random id that the pieces of one bundle share. A resent window may be bundled differently, so it gets new ids.
   */
  sending: number;
  index: number;
  count: number;
  bytes: Buffer;
}

/** Splits a bundle into messages. Most bundles fit in one, and are returned unchanged. */
export function inPieces(bundle: Buffer, { source, to }: Window): Buffer[] {
  if (bundle.length <= BATCH_BYTES) return [bundle];
  const sending = randomInt(2 ** 47);
  const count = Math.ceil(bundle.length / PIECE_BYTES);
  return range(count).map((index) => {
    const bytes = bundle.subarray(index * PIECE_BYTES, (index + 1) * PIECE_BYTES);
    const writer = new ByteWriter(HEADER_ALLOWANCE_BYTES + bytes.length);
    writer.byte(PIECE);
    for (const number of [source, to, sending, index, count]) writer.varint(number);
    writer.raw(bytes);
    return writer.view();
  });
}

/** Turns the bundles for each partition into its messages. */
export function allInPieces(bundles: Buffer[][], window: Window): Buffer[][] {
  return bundles.map((some) => some.flatMap((bundle) => inPieces(bundle, window)));
}

/** Decodes a piece, or returns undefined if the message is a whole bundle. */
export function decodePiece(message: Buffer): Piece | undefined {
  if (message[0] !== PIECE) return undefined;
  const reader = new ByteReader(message, 1);
  return {
    source: reader.varint(),
    to: reader.varint(),
    sending: reader.varint(),
    index: reader.varint(),
    count: reader.varint(),
    bytes: reader.raw(reader.remaining),
  };
}
