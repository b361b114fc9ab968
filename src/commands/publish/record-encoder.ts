// Turns the records of files into the values of messages.
import { isUtf8 } from 'node:buffer';
import type avro from 'avsc';
import { type Rejection, undecodable } from '../../formats/fields/rejection.js';
import { InferredShape } from '../../formats/records/avro-inference.js';
import { cellsOf, type CsvDialect, joinCsvRow } from '../../formats/records/csv.js';
import { NOT_UTF8 } from '../../formats/records/field-reader.js';
import { nestsTooDeep, TOO_DEEP } from '../../formats/records/limits.js';
import { encodeFramed, type SchemaRegistry } from '../../formats/records/schema-registry.js';
import type { RecordFormat } from '../../model/layer/definition.js';
import { messageOf, quote, TiletideError } from '../../support/errors.js';
import type { PlainCells } from './plain-cells.js';

/** Matches numbers as JSON writes them. It excludes a code such as 00501, and an id too long for a float. */
const JSON_NUMBER = /^-?(0|[1-9]\d{0,14})(\.\d+)?([eE][+-]\d{1,2}|e\d{1,2})?$/;

export type Encoded = Buffer | string;

export interface RecordEncoder {
  /** Returns a message value or a rejection for each record. */
  encode(
    records: Buffer[],
    csv: CsvDialect | undefined,
  ): Promise<(Encoded | Rejection)[]> | (Encoded | Rejection)[];
}

export function isRejection(outcome: unknown): outcome is Rejection {
  return (
    typeof outcome === 'object' && outcome !== null && !Buffer.isBuffer(outcome) && !Array.isArray(outcome)
  );
}

export function recordEncoder(
  format: RecordFormat,
  topic: string,
  plain: PlainCells,
  registry: () => SchemaRegistry,
): RecordEncoder {
  if (format === 'avro') return new AvroEncoder(registry(), `${topic}-value`, plain);
  return format === 'csv'
    ? new CsvEncoder(plain)
    : { encode: (records, csv) => records.map(toJson(csv, plain)) };
}

function rowOf(record: Buffer, csv: CsvDialect, plain: PlainCells): string[] | Rejection {
  const cells = isUtf8(record) ? cellsOf(record.toString(), csv) : NOT_UTF8;
  return isRejection(cells) ? cells : plain.of(cells, csv);
}

/** Makes a function that turns a CSV row into JSON. Other records pass through unchanged, for layers to validate. */
function toJson(csv: CsvDialect | undefined, plain: PlainCells): (record: Buffer) => Encoded | Rejection {
  if (!csv) return (record) => record;
  const repeated = csv.columns.find(
    (column, index) => column !== '' && csv.columns.indexOf(column) !== index,
  );
  if (repeated !== undefined)
    throw new TiletideError(`two columns are named ${quote(repeated)}, so one would be lost`);
  const keys = csv.columns.map((column, index) => `${JSON.stringify(column || `column${index + 1}`)}:`);
  const valueOf = (cell: string): string =>
    cell === '' ? 'null' : JSON_NUMBER.test(cell) ? cell : JSON.stringify(cell);
  return (record) => {
    const cells = rowOf(record, csv, plain);
    return isRejection(cells)
      ? cells
      : `{${cells.map((cell, index) => keys[index] + valueOf(cell)).join(',')}}`;
  };
}

/** A parsed record or a rejection. The record is wrapped in an array so that the two can be told apart. */
type Parsed = [Record<string, unknown>] | Rejection;

function parseObject(json: Encoded | Rejection): Parsed {
  if (isRejection(json)) return json;
  if (Buffer.isBuffer(json) && !isUtf8(json)) return NOT_UTF8;
  try {
    const value: unknown = JSON.parse(json.toString());
    if (nestsTooDeep(value)) return TOO_DEEP;
    const isObject = typeof value === 'object' && value !== null && !Array.isArray(value);
    return isObject ? [value as Record<string, unknown>] : undecodable('the record is not a JSON object');
  } catch (error) {
    return undecodable(`not JSON: ${messageOf(error)}`);
  }
}

/** Encodes records as comma-separated rows without a header, in the columns of the first record. */
export class CsvEncoder implements RecordEncoder {
  columns?: readonly string[];

  constructor(private readonly plain: PlainCells) {}

  encode(records: Buffer[], csv: CsvDialect | undefined): (Encoded | Rejection)[] {
    return records.map((record) => {
      if (csv) {
        const cells = rowOf(record, csv, this.plain);
        return isRejection(cells) ? cells : this.row(csv.columns, cells);
      }
      const parsed = parseObject(record);
      if (isRejection(parsed)) return parsed;
      const cells = Object.values(parsed[0]).map((value) =>
        typeof value === 'string' ? value : value === null ? '' : JSON.stringify(value),
      );
      return this.row(Object.keys(parsed[0]), cells);
    });
  }

  private row(names: readonly string[], cells: string[]): Encoded | Rejection {
    const columns = (this.columns ??= names);
    if (names === columns) return joinCsvRow(cells);
    const extra = names.find((name) => !columns.includes(name));
    if (extra !== undefined)
      return undecodable(`${quote(extra)} is not among the columns of the first record`);
    return joinCsvRow(columns.map((column) => cells[names.indexOf(column)] ?? ''));
  }
}

/** Infers the schema from the records, and registers a wider one whenever they call for it. */
class AvroEncoder implements RecordEncoder {
  private readonly shape = new InferredShape();
  private current?: { text: string; id: number; type: avro.Type };

  constructor(
    private readonly registry: SchemaRegistry,
    private readonly subject: string,
    private readonly plain: PlainCells,
  ) {}

  async encode(records: Buffer[], csv: CsvDialect | undefined): Promise<(Encoded | Rejection)[]> {
    const parsed = records.map(toJson(csv, this.plain)).map(parseObject);
    if (parsed.every(isRejection)) return parsed;
    for (const record of parsed) if (!isRejection(record)) this.shape.include(record[0]);
    const schema = this.shape.recordSchema('tiletide.Point');
    const text = JSON.stringify(schema);
    if (this.current?.text !== text) {
      const { Type } = (await import('avsc')).default;
      const type = Type.forSchema(schema as avro.Schema, { wrapUnions: false });
      this.current = { text, type, id: await this.registry.register(this.subject, schema) };
    }
    const { id, type } = this.current;
    return parsed.map((record) => (isRejection(record) ? record : encodeFramed(id, type, record[0])));
  }
}
