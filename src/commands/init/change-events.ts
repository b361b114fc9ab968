// Recognises the change events of Debezium, in their envelope or unwrapped from it.
import type { Sample } from './sample.js';

/** With its schema, Kafka Connect's JSON puts the event under `payload`. */
const PREFIXES = ['', 'payload.'];
const OPERATIONS = ['c', 'r', 'u', 'd', 't', 'm'];

export const CHANGES_WARNING =
  'These are changes to a table. Each update adds a point, and a delete takes none away.';

export interface ChangeEvents {
  /** The condition that leaves out the deletes. */
  where: string;
  /** Tests whether a field tells of the row before the change, or of the connector. */
  isBeside: (name: string) => boolean;
}

export function changeEventsIn({ fields }: Sample): ChangeEvents | undefined {
  for (const prefix of PREFIXES) {
    const isBelow = (name: string, keys: string[]): boolean =>
      keys.some((key) => `${name}.`.startsWith(`${prefix}${key}.`));
    const operations = fields.find(({ name }) => name === `${prefix}op`)?.values;
    const hasRows = fields.some(({ name }) => isBelow(name, ['before', 'after']));
    if (hasRows && operations?.every((operation) => OPERATIONS.includes(String(operation))))
      return {
        where: `${prefix}op != "d"`,
        isBeside: (name) => isBelow(name, ['before', 'source', 'transaction']),
      };
    if (fields.some(({ name }) => name === `${prefix}__deleted`))
      return {
        where: `coalesce(${prefix}__deleted, "false") != "true"`,
        isBeside: (name) => isBelow(name, ['__deleted']),
      };
  }
  return undefined;
}
