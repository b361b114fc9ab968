// The way from messages to rows: open the frame, split any list into items, read the fields, and add the outer ones.
import { entryOf } from '../../support/arrays.js';
import { formatCount } from '../../support/counts.js';
import { quote } from '../../support/errors.js';
import { type CellStyle, isOuterField } from '../fields/field.js';
import { isRejection, missing, type Outcome, type Rejection } from '../fields/rejection.js';
import { type Encoding, type ItemFinder, notAList, WHOLE } from './encoding.js';
import type { FieldReader } from './field-reader.js';
import { FramedJson, type Framing } from './framing.js';
import { Items } from './items.js';
import { jsonEncoding } from './json-encoding.js';
import { MAX_RECORD_BYTES, MOST_ITEMS, TOO_LARGE } from './limits.js';
import { headerOf, keyOf } from './message-parts.js';
import { OuterFields } from './outer-fields.js';
import { BATCH_ROWS, type RawColumn } from './raw-column.js';
import { NEWEST, type ReadingRules } from './reading-rules.js';
import type { RecordColumns } from './record-columns.js';
import { KEY_SCHEMA_HEADER, type SchemaId, schemaIdIn, VALUE_SCHEMA_HEADER } from './schema-registry.js';

const LISTED_NAMES = 20;

const TOO_MANY_ITEMS: Rejection = {
  reason: 'too-large',
  detail: `the message has over ${formatCount(MOST_ITEMS)} items`,
};

export interface SourceOptions {
  /** The path of the list whose items are the records. */
  each?: string;
  /** The framing of keys that have a schema. By default only JSON's is known. */
  keys?: Framing;
  rules?: ReadingRules;
}

/** Reads a fixed list of fields from the messages of a topic or a file. The outcome depends on the message alone. */
export class RecordSource {
  readonly rules: ReadingRules;
  readonly each?: string;
  /** The style of each field, if it was detected from a file. */
  readonly styles?: readonly CellStyle[];
  private readonly keys: Framing;
  private readonly outer?: OuterFields;
  private readonly readsHeaders: boolean;
  private readonly readers = new Map<Encoding, FieldReader>();
  private readonly wholeReaders = new Map<Encoding, FieldReader>();
  private readonly finders = new Map<Encoding, ItemFinder | undefined>();
  /** Neighbouring records nearly always have the same encoding, so its reader is kept at hand. */
  private last?: { encoding: Encoding; reader: FieldReader };
  /** Where the payload of the record that was opened last starts. */
  private start = 0;

  /** Throws if all the messages have one encoding, and that can have no such fields. */
  constructor(
    private readonly fields: readonly string[],
    private readonly framing: Framing,
    { each, keys, rules = NEWEST }: SourceOptions = {},
  ) {
    this.rules = rules;
    this.each = each;
    this.keys = keys ?? new FramedJson(jsonEncoding(rules));
    this.readsHeaders = rules.readsFrames && framing.fetchSchemas !== undefined;
    if (rules.readsAnyName && fields.some(isOuterField))
      this.outer = new OuterFields(fields, this.keys, jsonEncoding(rules));
    if (framing.encoding && each === undefined) this.styles = this.readerOf(framing.encoding).styles;
  }

  /** Fetches the schemas that some messages need. See `Framing.fetchSchemas`. */
  async prepare(messages: RecordColumns, unknownSchemas: Set<SchemaId>): Promise<void> {
    if (!this.framing.fetchSchemas || messages.refusal) return;
    const { bytes, starts, ends } = messages;
    const ofValues = new Set<SchemaId>();
    const ofKeys = new Set<SchemaId>();
    for (let index = 0, previous: SchemaId | undefined; index < messages.length; index++) {
      const id = schemaIdIn(bytes, starts[index], ends[index], this.schemaHeader(messages, index));
      if (id !== undefined && id !== previous) ofValues.add(id);
      previous = id;
      const key = this.outer?.readsKeys ? keyOf(messages, index) : undefined;
      const keyId = key && schemaIdIn(key, 0, key.length, headerOf(messages, index, KEY_SCHEMA_HEADER));
      if (keyId !== undefined) ofKeys.add(keyId);
    }
    await this.framing.fetchSchemas(ofValues, unknownSchemas);
    await this.keys.fetchSchemas?.(ofKeys, unknownSchemas);
  }

  /** Splits whole messages, from `first` on, until they have given at least `wanted` items. */
  itemsOf(messages: RecordColumns, first: number, wanted: number): Items {
    const items = new Items(messages);
    let index = first;
    for (; index < messages.length && items.length < wanted; index++) {
      const before = items.length;
      const refusal = this.addItems(items, index);
      if (!refusal) continue;
      items.length = before;
      items.add(messages.starts[index], messages.ends[index], refusal, { index, outside: [] });
    }
    items.nextMessage = index;
    items.stamp();
    return items;
  }

  /** Yields all the records of some messages: the messages themselves, or their items, a group at a time. */
  *recordsOf(messages: RecordColumns): Generator<RecordColumns> {
    if (this.each === undefined) yield messages;
    else
      for (let next = 0; next < messages.length;) {
        const items = this.itemsOf(messages, next, BATCH_ROWS);
        next = items.nextMessage;
        yield items;
      }
  }

  /** Reads a record's fields into one row of the columns. Returns why it goes no further, if it does not. */
  readInto(records: RecordColumns, index: number, columns: readonly RawColumn[], row: number): Outcome {
    if (records.tombstones?.has(index)) {
      for (const column of columns) column.setValue(row, undefined);
      this.outer?.fill(records, index, columns, row);
      return undefined;
    }
    const encoding = this.open(records, index);
    if (isRejection(encoding)) return encoding;
    const reader = this.readerOf(encoding);
    const { start } = this;
    const end = records.ends[index];
    if (!reader.scan?.(records.bytes, start, end, columns, row)) {
      const values = reader.values(records.bytes, start, end);
      if (!Array.isArray(values)) return values;
      values.forEach((value, column) => columns[column].setValue(row, value));
    }
    this.outer?.fill(records, index, columns, row);
    return undefined;
  }

  /** Gives a record's values with each number as its original text, if the format has any. */
  spellings(records: RecordColumns, index: number): unknown[] | undefined {
    const encoding = this.open(records, index);
    return isRejection(encoding)
      ? undefined
      : this.readerOf(encoding).spellings?.(this.payload(records, index));
  }

  /** Decodes all of a record, for a sample or a message. Gives undefined if it is damaged, or if it is a row of text. */
  whole(records: RecordColumns, index: number): unknown {
    const encoding = this.open(records, index);
    if (isRejection(encoding) || !encoding.itemFinder) return undefined;
    const reader = entryOf(this.wholeReaders, encoding, () => encoding.reader([WHOLE]));
    const values = reader.values(records.bytes, this.start, records.ends[index]);
    return Array.isArray(values) ? values[0] : undefined;
  }

  /** Extends a missing-field rejection with the names of the fields that the record does have. */
  explain(rejection: Rejection, records: RecordColumns, index: number): Rejection {
    if (rejection.reason !== 'missing-field') return rejection;
    const encoding = this.open(records, index);
    const names = isRejection(encoding)
      ? []
      : (this.readerOf(encoding).names?.(this.payload(records, index)) ?? []);
    // A field that is there with no value has not been misnamed.
    if (names.length === 0 || names.some((name) => missing(name).detail === rejection.detail))
      return rejection;
    const listed = names.slice(0, LISTED_NAMES).map(quote).join(', ');
    return { ...rejection, detail: `${rejection.detail}; the record has ${listed}` };
  }

  private open(records: RecordColumns, index: number): Encoding | Rejection {
    this.start = records.starts[index];
    if (records instanceof Items) return records.encodings[index];
    const end = records.ends[index];
    if (end - this.start > MAX_RECORD_BYTES) return TOO_LARGE;
    const encoding = this.framing.open(records.bytes, this.start, end, this.schemaHeader(records, index));
    this.start = this.framing.start;
    return encoding;
  }

  private payload({ bytes, ends }: RecordColumns, index: number): Buffer {
    return bytes.subarray(this.start, ends[index]);
  }

  private schemaHeader(messages: RecordColumns, index: number): Buffer | undefined {
    return this.readsHeaders ? headerOf(messages, index, VALUE_SCHEMA_HEADER) : undefined;
  }

  private readerOf(encoding: Encoding): FieldReader {
    if (this.last?.encoding !== encoding)
      this.last = { encoding, reader: entryOf(this.readers, encoding, () => encoding.reader(this.fields)) };
    return this.last.reader;
  }

  /** Returns the reason why the message is rejected whole, if it is. */
  private addItems(items: Items, index: number): Rejection | undefined {
    const { messages } = items;
    if (messages.tombstones?.has(index)) return undefined;
    const { each = WHOLE } = this;
    const encoding = messages.refusal ?? this.open(messages, index);
    if (isRejection(encoding)) return encoding;
    const find = entryOf(this.finders, encoding, () => encoding.itemFinder?.(each));
    if (!find) return notAList(each, 'in a row of text');
    const parent = { index, outside: [] as unknown[] };
    const firstPlace = messages.firstItem ?? 0;
    let count = 0;
    const found = find(messages.bytes, this.start, messages.ends[index], (start, end, ofItem) => {
      if (count++ < MOST_ITEMS) items.add(start, end, ofItem, parent, firstPlace + count - 1);
    });
    if (count > MOST_ITEMS) return TOO_MANY_ITEMS;
    const outside = Buffer.isBuffer(found) ? (this.outer?.readOutside(encoding, found) ?? []) : found;
    if (!Array.isArray(outside)) return outside;
    parent.outside = outside;
    return undefined;
  }
}
