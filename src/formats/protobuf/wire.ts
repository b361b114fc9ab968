// Steps through the fields of a message. Every length is checked here, so the values that it finds can be read unchecked.
import { MAX_VARINT_BYTES } from '../../support/bytes.js';
import { CorruptDataError } from '../../support/errors.js';
import { type Rejection, undecodable } from '../fields/rejection.js';
import { MAX_NESTING, TOO_DEEP } from '../records/limits.js';
import {
  type Field,
  FIXED_32,
  FIXED_64,
  GROUP_END,
  GROUP_START,
  isPackable,
  type Message,
  SIZED,
  VARINT,
} from './types.js';

const CUT_OFF = 'it ends in the middle of a field';
const NO_BYTES: Buffer = Buffer.alloc(0);

/** Stops the reading of a message that follows the format, but is rejected all the same. */
export class RejectedError extends Error {
  constructor(readonly rejection: Rejection) {
    super(rejection.detail);
  }
}

/** Turns an error that reading a record threw into its rejection. */
export function rejectionOf(error: unknown, root: Field): Rejection {
  if (error instanceof RejectedError) return error.rejection;
  if (!(error instanceof CorruptDataError)) throw error;
  return undecodable(`not Protobuf of ${root.message?.name ?? root.name}: ${error.message}`);
}

export class FieldCursor {
  /** Where the current field's value lies, without its tag and its length. */
  start = 0;
  end = 0;
  private bytes = NO_BYTES;
  private position = 0;
  private limit = 0;

  open(bytes: Buffer, start: number, end: number): void {
    this.bytes = bytes;
    this.position = start;
    this.limit = end;
  }

  /** Moves to the next field that the message declares. Returns undefined at the end. */
  next(message: Message): Field | undefined {
    while (this.position < this.limit) {
      const tag = this.uint32();
      this.pass(tag, 0);
      const field = message.byNumber[tag >>> 3];
      if (field === undefined) continue;
      const wireType = tag & 7;
      if (wireType === field.wireType || (wireType === SIZED && isPackable(field))) return field;
      throw wrongWireType(message, field, wireType);
    }
    return undefined;
  }

  /** Moves past the value that follows a tag. */
  private pass(tag: number, depth: number): void {
    const wireType = tag & 7;
    if (tag < 8) throw new CorruptDataError('a field has the number 0');
    if (wireType === SIZED) {
      const length = this.uint32();
      if (length > this.limit - this.position) throw tooLong(tag, length, this.limit - this.position);
      this.start = this.position;
      this.position = this.end = this.position + length;
    } else if (wireType === GROUP_START) {
      this.passGroup(tag, depth);
    } else {
      this.start = this.position;
      this.position = this.end = endOfNumber(wireType, this.bytes, this.position, this.limit);
    }
  }

  private passGroup(opening: number, depth: number): void {
    if (depth > MAX_NESTING) throw new RejectedError(TOO_DEEP);
    const start = this.position;
    for (;;) {
      this.end = this.position;
      const tag = this.uint32();
      if (tag === opening - GROUP_START + GROUP_END) break;
      this.pass(tag, depth + 1);
    }
    this.start = start;
  }

  private uint32(): number {
    const { bytes, position } = this;
    if (position < this.limit && bytes[position] < 128) return bytes[this.position++];
    return this.longUint32();
  }

  private longUint32(): number {
    const { bytes, position } = this;
    this.position = endOfNumber(VARINT, bytes, position, this.limit);
    let value = 0;
    for (let at = this.position - 1; at >= position; at--) value = value * 128 + (bytes[at] & 127);
    if (value >= 2 ** 32) throw new CorruptDataError('a tag or a length runs over 32 bits');
    return value;
  }
}

export function endOfNumber(wireType: number, bytes: Buffer, start: number, limit: number): number {
  let end = start;
  if (wireType === VARINT) {
    while (end < limit && bytes[end] > 127) end++;
    if (++end - start > MAX_VARINT_BYTES) throw new CorruptDataError('a number runs over 64 bits');
  } else if (wireType === FIXED_64) end += 8;
  else if (wireType === FIXED_32) end += 4;
  else throw notAValue(wireType);
  if (end > limit) throw new CorruptDataError(CUT_OFF);
  return end;
}

/** Finds the end of the item at `start`, among the one or more that a list's field holds before `limit`. */
export function endOfItem(list: Field, bytes: Buffer, start: number, limit: number): number {
  return isPackable(list) ? endOfNumber(list.wireType, bytes, start, limit) : limit;
}

function notAValue(wireType: number): Error {
  return new CorruptDataError(
    wireType === GROUP_END ? 'a group ends that has not begun' : `there is no wire type ${wireType}`,
  );
}

function tooLong(tag: number, length: number, left: number): Error {
  return new CorruptDataError(`field ${tag >>> 3} has a length of ${length}, but ${left} bytes are left`);
}

function wrongWireType(message: Message, field: Field, wireType: number): Error {
  return new CorruptDataError(
    `the field ${field.name} of ${message.name} has wire type ${wireType}, where its type needs ${field.wireType}`,
  );
}
