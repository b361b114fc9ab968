import { columnsNamed } from './csv.js';
import { DECLARED_CRS, WHOLE } from './encoding.js';
import type { ReadingRules } from './reading-rules.js';

const CRS_PATH = ['crs', 'properties', 'name'];
const DEEPEST_LISTED = 6;
const MOST_LISTED = 1000;

/** Makes a function that picks fields out of a parsed record, by their keys or dotted paths. */
export function pickerOf(
  fields: readonly string[],
  { readsAnyName }: ReadingRules,
): (record: unknown) => unknown[] {
  const paths = fields.map((field) => (field === DECLARED_CRS && readsAnyName ? CRS_PATH : field.split('.')));
  // A key may hold dots itself, as when a CSV column named `geo.lon` was published as JSON.
  return (record) =>
    fields.map(
      (field, index) =>
        member(record, field) ??
        paths[index].reduce(member, record) ??
        looseMember(record, field) ??
        (readsAnyName ? dottedMember(record, field) : undefined),
    );
}

/** Follows a path on which any key may hold dots. */
function dottedMember(parent: unknown, path: string): unknown {
  if (path === WHOLE) return parent;
  for (let dot = path.indexOf('.'); dot >= 0; dot = path.indexOf('.', dot + 1)) {
    const child = member(parent, path.slice(0, dot));
    const rest = path.slice(dot + 1);
    const found = child === undefined ? undefined : (member(child, rest) ?? dottedMember(child, rest));
    if (found !== undefined && found !== null) return found;
  }
  return undefined;
}

/** Lists the dotted paths of a parsed record, for a message. */
export function pathsIn(record: unknown): string[] {
  const paths: string[] = [];
  function visit(parent: unknown, above: string[]): void {
    if (typeof parent !== 'object' || parent === null || Buffer.isBuffer(parent)) return;
    for (const [key, value] of Object.entries(parent)) {
      if (paths.length === MOST_LISTED) return;
      paths.push([...above, key].join('.'));
      if (above.length < DEEPEST_LISTED) visit(value, [...above, key]);
    }
  }
  visit(record, []);
  return paths;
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
