// Builds plain objects and arrays, for the paths that end at a message, a list or a map.
import { CorruptDataError } from '../../support/errors.js';
import { EpochNumber } from '../fields/epoch.js';
import { decimalOf } from '../fields/unscaled-decimal.js';
import { MAX_NESTING, MOST_ITEMS, TOO_DEEP } from '../records/limits.js';
import { millisOf, type scalarAt, secondsOf } from './scalars.js';
import { forEachItem, keyOf, type Spans, spansOfFields, tooManyValues } from './spans.js';
import type { Field, Message } from './types.js';
import { RejectedError } from './wire.js';

/** Decodes one value, which may hold `MOST_ITEMS` others. */
export class Decoder {
  private built = 0;

  constructor(
    private readonly bytes: Buffer,
    private readonly readScalar: typeof scalarAt,
  ) {}

  /** Decodes a field of a message that is present. An absent field has no spans. */
  field(field: Field, spans: Spans, depth = 0): unknown {
    const { bytes } = this;
    if (++this.built > MOST_ITEMS) throw tooManyValues();
    if (field.shape === 'single')
      return spans.length === 0 ? field.fallback : this.single(field, spans, depth);
    if (field.shape === 'map' && field.message) return this.map(field, field.message, spans, depth);
    const items: unknown[] = [];
    forEachItem(field, bytes, spans, (start, end) => {
      if (++this.built > MOST_ITEMS) throw tooManyValues();
      items.push(this.single(field, [start, end], depth));
    });
    return items;
  }

  private map(field: Field, entry: Message, spans: Spans, depth: number): unknown {
    const { bytes } = this;
    const value = entry.fields[1];
    const entries: [string, unknown][] = [];
    forEachItem(field, bytes, spans, (start, end) => {
      // An entry without its message has an empty one.
      const own = spansOfFields(entry, bytes, [start, end]).get(value) ?? (value.message ? [end, end] : []);
      entries.push([keyOf(entry, bytes, start, end), this.field(value, own, depth)]);
    });
    return Object.fromEntries(entries);
  }

  private single(field: Field, spans: Spans, depth: number): unknown {
    const { message } = field;
    if (!message) return this.readScalar(field, this.bytes, spans[spans.length - 2], spans[spans.length - 1]);
    if (depth >= MAX_NESTING) throw new RejectedError(TOO_DEEP);
    const found = spansOfFields(message, this.bytes, spans);
    const values = message.fields.map((member) => this.field(member, found.get(member) ?? [], depth + 1));
    return valueOf(message, values);
  }
}

/** Makes the value of a message from those of its fields. */
function valueOf({ meaning, fields }: Message, values: unknown[]): unknown {
  switch (meaning) {
    case 'timestamp':
      return new EpochNumber(millisOf(Number(values[0]), Number(values[1])), 'millis');
    case 'duration':
      return secondsOf(Number(values[0]), Number(values[1]));
    case 'decimal':
      return decimalValueOf(values[0] as Buffer, values[2] as number);
    case 'wrapper':
      return values[0];
    case 'json':
      // A Struct and a ListValue have one field. A Value has one present, and its enum stands for null.
      return values.find((value, at) => value !== undefined && fields[at].kind !== 'enum') ?? null;
    case undefined:
      return Object.fromEntries(
        fields.map(({ name }, at) => [name, values[at]]).filter(([, value]) => value !== undefined),
      );
  }
}

function decimalValueOf(unscaled: Buffer, scale: number): number {
  const number = unscaled.length === 0 ? 0 : decimalOf(unscaled, scale);
  if (number === undefined) throw new CorruptDataError(`a decimal has ${unscaled.length} bytes`);
  return number;
}
