// A sample of records from files or a topic, held as the values of each field.
import { isMissing } from '../../formats/fields/convert.js';
import type { CellStyle } from '../../formats/fields/field.js';
import type { Source } from '../../model/layer/definition.js';
import { entryOf } from '../../support/arrays.js';

export const SAMPLED_RECORDS = 10_000;
const MOST_FIELDS = 500;
/** A list longer than this is taken to hold data rather than coordinates. */
const LONGEST_LIST = 4;
const DEEPEST_PATH = 6;

export interface SampledField {
  name: string;
  /** The sampled values, leaving out the missing ones. */
  values: unknown[];
  style?: CellStyle;
}

export class Sample {
  records = 0;
  /** The `source` settings that a layer needs in order to read these records. */
  source: Partial<Omit<Source, 'types'>> = {};
  private readonly byName = new Map<string, SampledField>();

  get fields(): SampledField[] {
    return [...this.byName.values()];
  }

  addRow(names: readonly string[], values: readonly unknown[], styles?: readonly CellStyle[]): void {
    this.records++;
    names.forEach((name, index) => this.addValue(name, values[index], styles?.[index]));
  }

  /** Adds a JSON record, and ignores anything that is not an object or an array. */
  addJson(bytes: Buffer): void {
    this.addRecord(parseJson(bytes));
  }

  addRecord(record: unknown): void {
    if (typeof record !== 'object' || record === null) return;
    this.records++;
    this.addMembers(record, []);
  }

  private addMembers(parent: object, path: string[]): void {
    if (path.length >= DEEPEST_PATH || (Array.isArray(parent) && parent.length > LONGEST_LIST)) return;
    for (const [key, value] of Object.entries(parent as Record<string, unknown>)) {
      if (typeof value === 'object' && value !== null) this.addMembers(value, [...path, key]);
      else this.addValue([...path, key].join('.'), value);
    }
  }

  private addValue(name: string, value: unknown, style?: CellStyle): void {
    const hasRoom = this.byName.has(name) || this.byName.size < MOST_FIELDS;
    if (hasRoom && name.trim() !== '' && !isMissing(value) && typeof value !== 'object')
      entryOf(this.byName, name, () => ({ name, values: [], style })).values.push(value);
  }
}

export function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}
