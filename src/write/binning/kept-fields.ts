import { isoText } from '../../core/time/slicing.js';
import { EpochNumber, toMillis } from '../../formats/fields/epoch.js';
import { declaredField, type Fields } from '../../formats/fields/field.js';
import type { BatchFields } from '../../formats/records/batch-fields.js';
import { CLOSE_BRACKET, COMMA, OPEN_BRACKET } from '../../formats/records/json-structure.js';
import type { ByteWriter } from '../../support/bytes.js';

/** Makes a function that appends the JSON of a list of a row's kept values. Times are in ISO 8601, and bytes in base64. */
export function keptFieldsWriter(
  names: readonly string[],
  declared: Fields | undefined,
  fields: BatchFields,
): (row: number, writer: ByteWriter) => void {
  const columns = names.map((name) => fields.rawColumn(name));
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
  return (row, writer) => {
    for (let at = 0; at < columns.length; at++) {
      writer.byte(at === 0 ? OPEN_BRACKET : COMMA);
      if (columns[at]?.copyAsJson(row, fields.batch.records.bytes, writer)) continue;
      const value = getters[at](row) ?? null;
      const isPlain = typeof value !== 'object' && typeof value !== 'bigint';
      writer.text(isPlain ? JSON.stringify(value) : JSON.stringify(value, asJson));
    }
    writer.byte(CLOSE_BRACKET);
  };
}

function asJson(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  if (original instanceof EpochNumber) return isoText(toMillis(original.number, original.unit));
  if (Buffer.isBuffer(original)) return original.toString('base64');
  return typeof value === 'bigint' ? String(value) : value;
}
