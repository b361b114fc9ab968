// Recognises the change events of Debezium, in their envelope or unwrapped from it.
import { nameInExpression } from '../../formats/expression/syntax.js';
import { wordsOf } from '../../formats/fields/field.js';
import type { Declared } from './place.js';
import { Sample } from './sample.js';

/** With its schema, Kafka Connect's JSON puts the event under `payload`. */
const PREFIXES = ['', 'payload.'];
const OPERATIONS = ['c', 'r', 'u', 'd', 't', 'm'];
const ID_WORDS = ['id', 'uuid'];
const COMPUTED_ID = 'row_key';

export const KEYLESS_WARNING =
  'These are changes to a table, but no key names their rows. So each update adds a point, and a delete takes none away.';

export interface ChangeEvents {
  /** The conditions that hold for a delete, and for any other change. */
  deleted: string;
  notDeleted: string;
  /** The field that names a row, and its declaration if it is computed. */
  id?: { name: string; declared: Declared };
  /** Tests whether a field is a column of the row after the change. */
  isColumn: (name: string) => boolean;
  /** Tests whether a field tells of the row before the change, or of the connector. */
  isBeside: (name: string) => boolean;
}

function computedId(expr: string): ChangeEvents['id'] {
  return { name: COMPUTED_ID, declared: [[COMPUTED_ID, { type: 'string', expr }]] };
}

/** The message's key holds the table's primary key. */
function idInKeys(keys: Sample): ChangeEvents['id'] {
  const hasSchema = keys.fields.some(({ name }) => /^\$key\.payload($|\.)/.test(name));
  const names = keys.fields
    .map(({ name }) => name)
    .filter((name) => !hasSchema || !name.startsWith('$key.schema.'));
  if (names.length > 1) return computedId(`concat(${names.map(nameInExpression).join(', "/", ')})`);
  return names.length === 1 ? { name: names[0], declared: [] } : undefined;
}

/** Only a column that is named just `id` is taken, since any other may be a foreign key. */
function idColumn(records: Sample, prefix: string): string | undefined {
  const columns = records.fields.flatMap(({ name }) =>
    name.startsWith(prefix) ? [name.slice(prefix.length)] : [],
  );
  return columns.find((column) => ID_WORDS.includes(wordsOf(column).join(' ')));
}

export function changeEventsIn(records: Sample, keys = new Sample()): ChangeEvents | undefined {
  const { fields } = records;
  for (const prefix of PREFIXES) {
    const isBelow = (name: string, parents: string[]): boolean =>
      parents.some((parent) => `${name}.`.startsWith(`${prefix}${parent}.`));
    const operations = fields.find(({ name }) => name === `${prefix}op`)?.values;
    const hasRows = fields.some(({ name }) => isBelow(name, ['before', 'after']));
    if (hasRows && operations?.every((operation) => OPERATIONS.includes(String(operation)))) {
      const column = idColumn(records, `${prefix}after.`);
      const sides = ['after', 'before'].map((side) => nameInExpression(`${prefix}${side}.${String(column)}`));
      return {
        deleted: `${prefix}op == "d"`,
        notDeleted: `${prefix}op != "d"`,
        id:
          idInKeys(keys) ?? (column === undefined ? undefined : computedId(`coalesce(${sides.join(', ')})`)),
        isColumn: (name) => isBelow(name, ['after']),
        isBeside: (name) => isBelow(name, ['before', 'source', 'transaction']),
      };
    }
    if (fields.some(({ name }) => name === `${prefix}__deleted`)) {
      const column = idColumn(records, prefix);
      return {
        deleted: `${prefix}__deleted == "true"`,
        notDeleted: `coalesce(${prefix}__deleted, "false") != "true"`,
        id: idInKeys(keys) ?? (column === undefined ? undefined : { name: prefix + column, declared: [] }),
        isColumn: (name) => name.startsWith(prefix) && !name.startsWith(`${prefix}__`),
        isBeside: (name) => isBelow(name, ['__deleted']),
      };
    }
  }
  return undefined;
}
