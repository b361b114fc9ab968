// The fields that lie outside a record: `$key`, `$key.PATH`, `$headers.NAME`, `$timestamp` and `$message.PATH`.
import { isUtf8 } from 'node:buffer';
import { entryOf } from '../../support/arrays.js';
import { EpochNumber } from '../fields/epoch.js';
import { isOuterField } from '../fields/field.js';
import { SpeltNumber, Unreadable } from '../fields/raw-values.js';
import { isRejection, type Rejection, undecodable } from '../fields/rejection.js';
import { DECLARED_CRS, type Encoding, pathBelow, WHOLE } from './encoding.js';
import type { FieldReader } from './field-reader.js';
import type { Framing } from './framing.js';
import { Items } from './items.js';
import { headerOf, keyOf } from './message-parts.js';
import type { RawColumn } from './raw-column.js';
import type { RecordColumns } from './record-columns.js';
import { KEY_SCHEMA_HEADER, schemaIdOf } from './schema-registry.js';

const BINARY_KEY = undecodable(
  "it is binary, and a key is read by its schema only where the message's value is too",
);

/** Gives a field's value from a message. `outside` holds the values that were read beside the message's list. */
type Lookup = (messages: RecordColumns, index: number, outside?: unknown[]) => unknown;

/** Reads the values of a record, and keeps the digits of its numbers for the fields that take them as text. */
function valuesOf(reader: FieldReader, record: Buffer): unknown[] | Rejection {
  const values = reader.values(record, 0, record.length) as unknown[] | Rejection;
  if (!Array.isArray(values)) return values;
  const spellings = values.some((value) => typeof value === 'number')
    ? reader.spellings?.(record)
    : undefined;
  return values.map((value, slot) =>
    typeof value === 'number' && typeof spellings?.[slot] === 'string'
      ? new SpeltNumber(value, spellings[slot])
      : value,
  );
}

function textOrBytes(bytes: Buffer | undefined): string | Buffer | undefined {
  return bytes && isUtf8(bytes) ? bytes.toString() : bytes;
}

export class OuterFields {
  readonly readsKeys: boolean;
  private readonly lookups: [slot: number, Lookup][];
  /** The paths of the fields that are read from beside a message's list. */
  private readonly outsidePaths: string[] = [];
  private readonly outsideReaders = new Map<Encoding, FieldReader>();

  /** `keys` opens a key that has a frame, and `json` reads the paths of any other. */
  constructor(
    fields: readonly string[],
    private readonly keys: Framing,
    private readonly json: Encoding,
  ) {
    this.readsKeys = fields.some((field) => pathBelow(field, '$key') !== undefined);
    this.lookups = fields.flatMap((field, slot) =>
      isOuterField(field) ? [[slot, this.lookupOf(field)]] : [],
    );
  }

  /** Fills the outer fields of a row, except those that the record itself has. */
  fill(records: RecordColumns, index: number, columns: readonly RawColumn[], row: number): void {
    const isItem = records instanceof Items;
    const messages = isItem ? records.messages : records;
    const parent = isItem ? records.parents[index] : undefined;
    for (const [slot, lookup] of this.lookups)
      if (columns[slot].isMissing(row))
        columns[slot].setValue(row, lookup(messages, parent?.index ?? index, parent?.outside));
  }

  /** Reads the fields that lie beside a message's list, once for all its items. */
  readOutside(encoding: Encoding, outside: Buffer): unknown[] | Rejection {
    if (this.outsidePaths.length === 0) return [];
    return valuesOf(
      entryOf(this.outsideReaders, encoding, () => encoding.reader(this.outsidePaths)),
      outside,
    );
  }

  private lookupOf(field: string): Lookup {
    if (field === '$timestamp')
      return ({ times }, index) =>
        times && !Number.isNaN(times[index]) ? new EpochNumber(times[index], 'millis') : undefined;
    const header = pathBelow(field, '$headers');
    if (header !== undefined) {
      const name = Buffer.from(header);
      return (messages, index) => textOrBytes(headerOf(messages, index, name));
    }
    const inKey = pathBelow(field, '$key');
    if (inKey !== undefined) return this.keyLookup(inKey || WHOLE);
    const at = this.outsidePaths.push(pathBelow(field, '$message') ?? field) - 1;
    if (field === DECLARED_CRS) return ({ crs }, _, outside) => outside?.[at] ?? crs;
    return (_messages, _index, outside) => outside?.[at];
  }

  private keyLookup(path: string): Lookup {
    const readers = new Map<Encoding, FieldReader>();
    const unreadable = ({ reason, detail }: Rejection): Unreadable =>
      new Unreadable({ reason, detail: `the key cannot be read: ${detail}` });
    return (messages, index) => {
      const key = keyOf(messages, index);
      if (!key) return undefined;
      const header = this.keys.fetchSchemas && headerOf(messages, index, KEY_SCHEMA_HEADER);
      const hasSchema = header !== undefined || schemaIdOf(key, 0, key.length) !== undefined;
      if (!hasSchema && path === WHOLE) return textOrBytes(key);
      const encoding = hasSchema ? this.keys.open(key, 0, key.length, header) : this.json;
      if (isRejection(encoding)) return unreadable(this.keys.fetchSchemas ? encoding : BINARY_KEY);
      const reader = entryOf(readers, encoding, () => encoding.reader([path]));
      const values = valuesOf(reader, hasSchema ? key.subarray(this.keys.start) : key);
      return Array.isArray(values) ? values[0] : unreadable(values);
    };
  }
}
