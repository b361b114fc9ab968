// A sample of records from files or a topic, held as the values of each field.
import { isMissing } from '../../formats/fields/convert.js';
import { EpochNumber } from '../../formats/fields/epoch.js';
import type { CellStyle } from '../../formats/fields/field.js';
import { variableDecimalOf } from '../../formats/fields/unscaled-decimal.js';
import { WHOLE } from '../../formats/records/encoding.js';
import { entryOf } from '../../support/arrays.js';

export const SAMPLED_RECORDS = 10_000;
export const DEEPEST_PATH = 6;
const MOST_FIELDS = 500;
/** A list longer than this is taken to hold data rather than coordinates, unless it is the record itself. */
const LONGEST_LIST = 4;

export interface SampledField {
  name: string;
  /** The sampled values, leaving out the missing ones. */
  values: unknown[];
  /** The number of the record that each value came from. */
  rows: number[];
  style?: CellStyle;
}

export type Members = Partial<Record<string, unknown>>;

/** Tests whether a value is an object or a list with fields of its own. */
export function isContainer(value: unknown): value is Members {
  const isObject = typeof value === 'object' && value !== null && !Buffer.isBuffer(value);
  return isObject && !(value instanceof EpochNumber) && variableDecimalOf(value) === undefined;
}

/** Lists the members of a record, or of a container within one. The schema of a Kafka Connect message is no data. */
export function membersOf(parent: Members): [string, unknown][] {
  const isConnect = 'payload' in parent && isContainer(parent.schema);
  return Object.entries(parent).filter(([key]) => !(isConnect && key === 'schema'));
}

export class Sample {
  records = 0;
  /** The coordinate system that the records' file or message declares, unless that is longitude and latitude. */
  crs?: string;
  private readonly scalars = new Map<string, SampledField>();
  private readonly others = new Map<string, SampledField>();

  /** With `skipsLists`, nothing is taken from a list of objects or of lists, whose items may be records themselves. */
  constructor(private readonly skipsLists = false) {}

  /** The fields of numbers, text, booleans and times. */
  get fields(): SampledField[] {
    return [...this.scalars.values()];
  }

  /** The fields of objects, short lists and bytes, each before those within it. */
  get compounds(): SampledField[] {
    return [...this.others.values()];
  }

  addRow(names: readonly string[], values: readonly unknown[], styles?: readonly CellStyle[]): void {
    this.records++;
    names.forEach((name, index) => this.addValue(this.scalars, name, values[index], styles?.[index]));
  }

  /** Adds a decoded record, and ignores anything that is not an object or a list. */
  addRecord(record: unknown): void {
    if (!isContainer(record)) return;
    this.records++;
    this.addMember(record, []);
  }

  /** Leaves out the fields whose names pass a test. */
  remove(isUnwanted: (name: string) => boolean): void {
    for (const fields of [this.scalars, this.others])
      for (const name of fields.keys()) if (isUnwanted(name)) fields.delete(name);
  }

  private addMember(value: unknown, path: string[]): void {
    const name = path.length === 0 ? WHOLE : path.join('.');
    if (!isContainer(value)) {
      const fields = Buffer.isBuffer(value) ? this.others : this.scalars;
      this.addValue(fields, name, variableDecimalOf(value) ?? value);
      return;
    }
    if (Array.isArray(value)) {
      if (value.length > (path.length === 0 ? MOST_FIELDS : LONGEST_LIST)) return;
      if (this.skipsLists && value.some(isContainer) && (path.length > 0 || isContainer(value[0]))) return;
    }
    this.addValue(this.others, name, value);
    if (path.length >= DEEPEST_PATH) return;
    for (const [key, member] of membersOf(value)) this.addMember(member, [...path, key]);
  }

  private addValue(fields: Map<string, SampledField>, name: string, value: unknown, style?: CellStyle): void {
    const hasRoom = fields.has(name) || fields.size < MOST_FIELDS;
    if (!hasRoom || name.trim() === '' || isMissing(value)) return;
    const field = entryOf(fields, name, () => ({ name, values: [], rows: [], style }));
    field.values.push(value);
    field.rows.push(this.records - 1);
  }
}
