import { columnsNamed } from './csv.js';

/** Makes a function that picks fields out of a parsed record, by their keys or dotted paths. */
export function pickerOf(fields: readonly string[]): (record: unknown) => unknown[] {
  const paths = fields.map((field) => field.split('.'));
  // A key may hold dots itself, as when a CSV column named `geo.lon` was published as JSON.
  return (record) =>
    fields.map(
      (field, index) =>
        member(record, field) ?? paths[index].reduce(member, record) ?? looseMember(record, field),
    );
}

function member(parent: unknown, key: string): unknown {
  if (typeof parent !== 'object' || parent === null || !Object.hasOwn(parent, key)) return undefined;
  return Array.isArray(parent) && key === 'length' ? undefined : (parent as Record<string, unknown>)[key];
}

/** Looks up a key as loosely as a CSV column name, so that a name still matches once its file has been published. */
function looseMember(record: unknown, name: string): unknown {
  const keys = typeof record === 'object' && record !== null ? Object.keys(record) : [];
  const found = columnsNamed(name, keys);
  return found.length === 1 ? member(record, keys[found[0]]) : undefined;
}
