// Walks a message once, notes where the wanted values lie, and steps over the rest.
import { addSpan, keyOf, type Spans } from './spans.js';
import { type Field, isPackable, itemOf, type Message } from './types.js';
import { endOfItem, FieldCursor } from './wire.js';

/** A value that some path reaches or passes through. The places form a tree, which is reused for each record. */
export class Place {
  isPresent = false;
  /** Where the last occurrence lies. */
  start = 0;
  end = 0;
  /** Every occurrence, if the value is to be decoded whole. */
  spans: Spans | undefined = undefined;
  private itemCount = 0;
  private readonly children: Place[] = [];
  /** The children by the number of their field in a message, or by their index in a list. */
  private readonly numbered: (Place | undefined)[] = [];
  private readonly keyed = new Map<string, Place>();
  private readonly cursor = new FieldCursor();

  constructor(
    readonly field: Field,
    readonly parent: Place | undefined,
  ) {}

  member(field: Field): Place {
    return (this.numbered[field.number] ??= this.child(field));
  }

  item(index: number): Place {
    return (this.numbered[index] ??= this.child(itemOf(this.field)));
  }

  entry(key: string): Place {
    const entry = this.keyed.get(key) ?? this.child(itemOf(this.field));
    this.keyed.set(key, entry);
    return entry;
  }

  keepSpans(): Spans {
    return (this.spans ??= []);
  }

  clear(): void {
    this.isPresent = false;
    this.itemCount = 0;
    if (this.spans) this.spans.length = 0;
    for (const child of this.children) if (child.isPresent) child.clear();
  }

  /** Takes in one occurrence. Nothing is cleared first, which is how the parts of a message merge. */
  take(bytes: Buffer, start: number, end: number): void {
    this.isPresent = true;
    this.start = start;
    this.end = end;
    if (this.spans) addSpan(this.spans, start, end);
    // The record itself is walked even if nothing in it is wanted, so that other data is not taken for it.
    if (this.children.length > 0 || !this.parent) this.descend(bytes, start, end);
  }

  private descend(bytes: Buffer, start: number, end: number): void {
    const { shape, message } = this.field;
    if (shape === 'list') this.takeItems(bytes, start, end);
    else if (message && shape === 'map') this.takeEntry(message, bytes, start, end);
    else if (message) this.takeFields(message, bytes, start, end);
  }

  private takeFields(message: Message, bytes: Buffer, start: number, end: number): void {
    const { cursor, numbered } = this;
    cursor.open(bytes, start, end);
    for (let field = cursor.next(message); field; field = cursor.next(message)) {
      if (field.oneof !== undefined) this.clearRivalsOf(field);
      numbered[field.number]?.take(bytes, cursor.start, cursor.end);
    }
  }

  private clearRivalsOf(field: Field): void {
    for (const child of this.children)
      if (child.field.oneof === field.oneof && child.field !== field) child.clear();
  }

  private takeItems(bytes: Buffer, from: number, limit: number): void {
    if (from === limit && isPackable(this.field)) return;
    let start = from;
    do {
      const end = endOfItem(this.field, bytes, start, limit);
      this.numbered[this.itemCount++]?.take(bytes, start, end);
      start = end;
    } while (start < limit);
  }

  private takeEntry(message: Message, bytes: Buffer, start: number, end: number): void {
    const entry = this.keyed.get(keyOf(message, bytes, start, end));
    if (!entry) return;
    // A later entry replaces an earlier one, and an entry without its message has an empty one.
    entry.clear();
    const value = message.fields[1];
    entry.isPresent = true;
    if (value.message) entry.member(value).take(bytes, start, start);
    entry.take(bytes, start, end);
  }

  private child(field: Field): Place {
    const child = new Place(field, this);
    this.children.push(child);
    return child;
  }
}
