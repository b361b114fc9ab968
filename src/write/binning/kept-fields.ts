import { isoText } from '../../core/time/slicing.js';
import { EpochNumber, toMillis } from '../../formats/fields/epoch.js';
import { declaredField, type Fields } from '../../formats/fields/field.js';
import type { BatchFields } from '../../formats/records/batch-fields.js';

/** Makes a function that gives the JSON of a list of a row's kept values. Times are in ISO 8601, and bytes in base64. */
export function keptFieldsReader(
  names: readonly string[],
  declared: Fields | undefined,
  fields: BatchFields,
): (row: number) => string {
  const getters = names.map((name) => {
    const valueOf = fields.untyped(name);
    const textOf = fields.optional(name, 'text');
    const isDate = declaredField(declared, name)?.type === 'date';
    return (row: number): unknown => {
      const value = valueOf(row);
      if (typeof value !== 'number') return value;
      if (isDate) return isoText(value);
      // A number would lose the last digits of a long id.
      return Number.isInteger(value) && !Number.isSafeInteger(value) ? textOf(row) : value;
    };
  });
  return (row) => {
    const values = getters.map((get) => get(row));
    const isPlain = values.every((value) => typeof value !== 'object' && typeof value !== 'bigint');
    return isPlain ? JSON.stringify(values) : JSON.stringify(values, asJson);
  };
}

function asJson(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  if (original instanceof EpochNumber) return isoText(toMillis(original.number, original.unit));
  if (Buffer.isBuffer(original)) return original.toString('base64');
  return typeof value === 'bigint' ? String(value) : value;
}
