// Values that a reader gives in place of a plain one.
import type { Rejection } from './rejection.js';

/** A number with the digits that spelt it, which parsing loses for `1.10` or a long id. */
export class SpeltNumber {
  constructor(
    readonly number: number,
    readonly text: string,
  ) {}
}

/** A value that could not be decoded. It rejects its record only if its field is read. */
export class Unreadable {
  constructor(readonly rejection: Rejection) {}
}
