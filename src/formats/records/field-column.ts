import { type Converter, converterOf } from '../fields/convert.js';
import { EpochNumber, TIME_UNITS, toMillis } from '../fields/epoch.js';
import { type CellStyle, type Field, type Scalar, type ScalarType, scalarTypeOf } from '../fields/field.js';
import { scanIsoDate } from '../fields/iso-bytes.js';
import { SpeltNumber, Unreadable } from '../fields/raw-values.js';
import type { Rejection } from '../fields/rejection.js';
import { variableDecimalOf } from '../fields/unscaled-decimal.js';
import type { Batch } from './batch.js';
import { BATCH_ROWS, EPOCH, NUMBER, NUMERAL, RawColumn, SPELT_NUMBER, TEXT } from './raw-column.js';
import { TextDictionary } from './text-dictionary.js';

/** A date without a format may be milliseconds since 1970, which have 13 digits. */
const EPOCH_MILLIS = { least: 1e12, end: 1e13 };

type Converted = ReturnType<Converter>;

/** One field of a batch, with its type. */
export interface TypedColumn {
  /** Returns the numbers of the selected rows, by row, with NaN where there is none. The array is reused. */
  readNumbers(): Float64Array;
  /** Returns a row's value, or undefined if it is missing or invalid. An invalid value also drops the row. */
  valueAt(row: number): Scalar | undefined;
}

/** A field that is read from a column. Conversion happens on first use, and covers the rows selected then. */
export class FieldColumn implements TypedColumn {
  private readonly type: ScalarType;
  /** The numeric value of each row, or NaN if it has none. A boolean is 1 or 0. */
  private readonly numbers = new Float64Array(BATCH_ROWS);
  /** Each row's value if that is not a number, or the rejection if the value is invalid. */
  private readonly others = new Array<Converted>(BATCH_ROWS).fill(undefined);
  private readonly raw: RawColumn;
  private readonly convert: Converter;
  private readonly dictionary: TextDictionary<Converted>;
  private fileStyle?: CellStyle;
  private style?: CellStyle;
  private loaded = -1;
  /** The items of a list share the values of their message, which are therefore converted once. */
  private last?: { value: unknown; source: object; converted: Converted };

  /** Throws if one of the field's patterns is invalid. `column` is -1 for a constant field. */
  constructor(
    name: string,
    private readonly field: Field,
    private readonly batch: Batch,
    private readonly column: number,
    private readonly decimal: '.' | ',' | undefined,
  ) {
    this.type = scalarTypeOf(field);
    this.raw = column < 0 ? new RawColumn() : batch.columns[column];
    this.convert = converterOf(name, field);
    this.dictionary = new TextDictionary((text) => this.convert(text, this.style));
    this.style = decimal && { decimal };
  }

  readNumbers(): Float64Array {
    if (this.loaded !== this.batch.serial) this.load();
    return this.numbers;
  }

  valueAt(row: number): Scalar | undefined {
    const number = this.readNumbers()[row];
    if (this.type === 'number' && !Number.isNaN(number)) return number;
    const other = this.others[row];
    if (typeof other !== 'object') return other;
    this.batch.drop(row, other satisfies Rejection);
    return undefined;
  }

  private load(): void {
    const { batch, field } = this;
    this.loaded = batch.serial;
    const fileStyle = batch.source.styles?.[this.column];
    if (fileStyle !== this.fileStyle) {
      this.fileStyle = fileStyle;
      this.style = this.decimal ? { ...fileStyle, decimal: this.decimal } : fileStyle;
      this.dictionary.clear();
    }
    if (field.type === 'double' && !field.scale) this.loadDoubles();
    else if (field.type === 'date' && !field.scale && field.format === undefined) this.loadDates();
    else for (let at = 0; at < batch.selected; at++) this.convertRow(batch.rows[at]);
  }

  private loadDoubles(): void {
    const { rows, selected } = this.batch;
    const { kinds, numbers: found } = this.raw;
    const { numbers } = this;
    // With any other decimal mark, a point might be a thousands separator.
    const mark = this.style ? this.style.decimal : '.';
    const takesNumerals = mark === '.' || mark === 'likely-point' || mark === undefined;
    for (let at = 0; at < selected; at++) {
      const row = rows[at];
      const kind = kinds[row];
      const isNumber =
        kind === SPELT_NUMBER || kind === NUMBER || kind >= EPOCH || (kind === NUMERAL && takesNumerals);
      if (isNumber && Number.isFinite(found[row])) numbers[row] = found[row];
      else this.convertRow(row);
    }
  }

  private loadDates(): void {
    const { rows, selected, records } = this.batch;
    const { kinds, numbers: found, starts, ends } = this.raw;
    const { numbers } = this;
    for (let at = 0; at < selected; at++) {
      const row = rows[at];
      const kind = kinds[row];
      let instant = NaN;
      if (kind === TEXT) instant = scanIsoDate(records.bytes, starts[row], ends[row]);
      else if (kind === SPELT_NUMBER || kind === NUMBER) instant = asEpochMillis(found[row]);
      else if (kind >= EPOCH) instant = toMillis(found[row], TIME_UNITS[kind - EPOCH]);
      else if (kind === NUMERAL && ends[row] - starts[row] === 13) instant = asEpochMillis(found[row]);
      if (Number.isNaN(instant)) this.convertRow(row);
      else numbers[row] = instant;
    }
  }

  private convertRow(row: number): void {
    const value = this.converted(row);
    this.numbers[row] = typeof value === 'number' ? value : typeof value === 'boolean' ? Number(value) : NaN;
    this.others[row] = typeof value === 'number' ? undefined : value;
  }

  private converted(row: number): Converted {
    const { raw, batch } = this;
    const { bytes } = batch.records;
    const kind = raw.kinds[row];
    const isText = this.type === 'text';
    if (kind === TEXT || kind === NUMERAL || (kind === SPELT_NUMBER && isText))
      return this.dictionary.get(bytes, raw.starts[row], raw.ends[row]);
    const value = raw.valueAt(row, bytes);
    if (isText && typeof value === 'number') {
      const spelling = batch.source.spellings(batch.records, batch.first + row)?.[this.column];
      return this.convert(spelling ?? value, this.style);
    }
    if (typeof value === 'number') return this.convert(value, this.style);
    if (!this.last || this.last.value !== value || this.batch.source !== this.last.source)
      this.last = { value, source: batch.source, converted: this.convertValue(value) };
    return this.last.converted;
  }

  private convertValue(value: unknown): Converted {
    const { field, style } = this;
    if (value instanceof Unreadable) return value.rejection;
    if (value instanceof SpeltNumber)
      return this.convert(this.type === 'text' ? value.text : value.number, style);
    if (value instanceof EpochNumber)
      return field.type === 'date' && field.format === undefined
        ? toMillis(value.number, value.unit)
        : this.convert(value.number, style);
    const decimal = this.batch.source.rules.readsLogicalTypes ? variableDecimalOf(value) : undefined;
    return this.convert(decimal ?? value, style);
  }
}

function asEpochMillis(number: number): number {
  return Number.isInteger(number) && number >= EPOCH_MILLIS.least && number < EPOCH_MILLIS.end ? number : NaN;
}
