import { type Rejection, undecodable } from '../fields/rejection.js';
import { readMessageIndexes } from '../protobuf/encoding.js';
import type { Encoding } from '../records/encoding.js';
import type { Framing } from '../records/framing.js';
import { FRAME_BYTES, schemaIdOf } from '../records/schema-registry.js';

const DAMAGED_FRAME = undecodable(
  "it starts like Confluent's wire format, but its message indexes are damaged",
);

/** Protobuf of one given message. No field's tag is zero, so Confluent's frame is recognised and stepped over. */
export class BareProtobuf implements Framing {
  start = 0;

  constructor(readonly encoding: Encoding) {}

  open(bytes: Buffer, start: number, end: number): Encoding | Rejection {
    const isFramed = schemaIdOf(bytes, start, end) !== undefined;
    const payload = isFramed ? readMessageIndexes(bytes, start + FRAME_BYTES, end)?.start : start;
    this.start = payload ?? start;
    return payload === undefined ? DAMAGED_FRAME : this.encoding;
  }
}
