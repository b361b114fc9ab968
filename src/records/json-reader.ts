import { messageOf } from '../support/errors.js';
import { columnsNamed } from './csv.js';
import { type FieldReader, type Rejection, storeNumbers, undecodable } from './field-reader.js';
import { FlatJsonScanner } from './flat-json.js';
import { MAX_NESTING, nestsTooDeep, TOO_DEEP } from './limits.js';

export class JsonReader implements FieldReader {
  private readonly paths: string[][];
  private readonly scanner: FlatJsonScanner;

  constructor(private readonly fields: readonly string[]) {
    this.paths = fields.map((field) => field.split('.'));
    this.scanner = new FlatJsonScanner(fields);
  }

  read(bytes: Buffer, start: number, end: number, into: Float64Array): Rejection | undefined {
    return this.scanner.scan(bytes, start, end, into)
      ? undefined
      : this.readAnyRecord(bytes, start, end, into);
  }

  readAnyRecord(bytes: Buffer, start: number, end: number, into: Float64Array): Rejection | undefined {
    let record: unknown;
    try {
      record = JSON.parse(bytes.toString('utf8', start, end));
    } catch (error) {
      return undecodable(`not JSON: ${messageOf(error)}`);
    }
    // Each level takes two brackets, so a short record needs no look.
    if (end - start > 2 * MAX_NESTING && nestsTooDeep(record)) return TOO_DEEP;
    // A key may hold dots itself, as when a CSV column named `geo.lon` was published as JSON.
    const values = this.fields.map(
      (field, index) =>
        member(record, field) ?? this.paths[index].reduce(member, record) ?? looseMember(record, field),
    );
    return storeNumbers(this.fields, values, into);
  }
}

function member(parent: unknown, key: string): unknown {
  if (typeof parent !== 'object' || parent === null || !Object.hasOwn(parent, key)) return undefined;
  return Array.isArray(parent) && key === 'length' ? undefined : (parent as Record<string, unknown>)[key];
}

/** A column matches in another case, and must still do so once its file has been published. */
function looseMember(record: unknown, name: string): unknown {
  const keys = typeof record === 'object' && record !== null ? Object.keys(record) : [];
  const found = columnsNamed(name, keys);
  return found.length === 1 ? member(record, keys[found[0]]) : undefined;
}
