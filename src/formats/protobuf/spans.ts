// Finds where the values of fields lie. A field may occur many times in a message, so its value is a list of spans.
import { MOST_ITEMS } from '../records/limits.js';
import { exactScalarAt } from './scalars.js';
import { type Field, isPackable, type Message } from './types.js';
import { endOfItem, FieldCursor, RejectedError } from './wire.js';

/** A start and an end for each occurrence. Those of a message merge, and the last of a scalar wins. */
export type Spans = number[];

const cursor = new FieldCursor();

export function tooManyValues(): Error {
  return new RejectedError({ reason: 'too-large', detail: `the message holds over ${MOST_ITEMS} values` });
}

export function addSpan(spans: Spans, start: number, end: number): void {
  if (spans.push(start, end) > 2 * MOST_ITEMS) throw tooManyValues();
}

/** Finds the fields that are present in a message. Of a oneof, only the last member is. */
export function spansOfFields(message: Message, bytes: Buffer, spans: Spans): Map<Field, Spans> {
  const found = new Map<Field, Spans>();
  for (let at = 0; at < spans.length; at += 2) {
    cursor.open(bytes, spans[at], spans[at + 1]);
    for (let field = cursor.next(message); field; field = cursor.next(message)) {
      let own = found.get(field);
      if (!own) {
        if (field.oneof)
          for (const other of found.keys()) if (other.oneof === field.oneof) found.delete(other);
        found.set(field, (own = []));
      }
      addSpan(own, cursor.start, cursor.end);
    }
  }
  return found;
}

/** Visits each item of a list, packed or not, or each entry of a map. */
export function forEachItem(
  list: Field,
  bytes: Buffer,
  spans: Spans,
  visit: (start: number, end: number) => void,
): void {
  for (let at = 0; at < spans.length; at += 2) {
    let start = spans[at];
    const limit = spans[at + 1];
    if (start === limit && isPackable(list)) continue;
    do {
      const end = endOfItem(list, bytes, start, limit);
      visit(start, end);
      start = end;
    } while (start < limit);
  }
}

/** Reads the key of a map's entry, as text. */
export function keyOf(entry: Message, bytes: Buffer, start: number, end: number): string {
  const [keyField] = entry.fields;
  let key = keyField.fallback;
  cursor.open(bytes, start, end);
  for (let field = cursor.next(entry); field; field = cursor.next(entry))
    if (field === keyField) key = exactScalarAt(field, bytes, cursor.start, cursor.end);
  return String(key);
}
