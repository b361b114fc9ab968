// Finds the part of a schema that a field's dotted path needs.
import { quote, UsageError } from '../../support/errors.js';
import { columnsNamed } from '../records/csv.js';
import { pathBelow, WHOLE } from '../records/encoding.js';
import type { SchemaNode, Struct } from './nodes.js';

const MOST_NAMES = 40;
/** Among the fields of a list's items, this stands for the row that holds the list. */
const MESSAGE = '$message';

export interface Selection {
  /** The node to read. The items of a list are cut down to the member that the path goes on to. */
  node: SchemaNode;
  /** The keys that remain to be picked from the node's value. */
  keys: string[];
  /** The top-level column that the path starts in. */
  top: SchemaNode;
}

/** Throws if the file lacks the field, unless it is one such as `$key`, which only a topic has. */
export function select(root: Struct, field: string): Selection | undefined {
  if (field === WHOLE) return { node: root, keys: [], top: root };
  for (const { child, rest } of startsOf(root, field.split('.'), true)) {
    const found = descend(child, rest);
    if (found) return { ...found, top: child };
  }
  if (field.startsWith('$')) return undefined;
  throw noColumn(root, field);
}

/** Cuts a schema down to the column of a list, and those that the fields name outside the list. */
export function columnsAround(root: Struct, each: string, fields: readonly string[]): Struct {
  const outside = fields.flatMap((field) => pathBelow(field, MESSAGE) ?? []);
  if (each === WHOLE || outside.includes('')) return root;
  const wanted = [each, ...outside].flatMap((path) => {
    const starts = startsOf(root, path.split('.'), true);
    if (starts.length === 0) throw noColumn(root, path);
    return starts.map(({ child }) => child);
  });
  return { ...root, children: root.children.filter((child) => wanted.includes(child)) };
}

/** Lists the members that a path may start with. A name may hold dots, and the longest comes first. */
function startsOf(struct: Struct, keys: string[], isLoose: boolean): { child: SchemaNode; rest: string[] }[] {
  const names = struct.children.map(({ name }) => name);
  return keys.flatMap((_, dropped) => {
    const length = keys.length - dropped;
    const name = keys.slice(0, length).join('.');
    const found = columnsNamed(name, names).filter((index) => isLoose || names[index] === name);
    if (found.length > 1) throw new UsageError(`${found.length} columns are named ${quote(name)}`);
    return found.map((index) => ({ child: struct.children[index], rest: keys.slice(length) }));
  });
}

function descend(node: SchemaNode, keys: string[]): Omit<Selection, 'top'> | undefined {
  if (keys.length === 0 || node.kind === 'map') return { node, keys };
  if (node.kind === 'leaf') return node.type.is === 'json' || node.geometry ? { node, keys } : undefined;
  if (node.kind === 'struct')
    return startsOf(node, keys, false)
      .map(({ child, rest }) => descend(child, rest))
      .find(Boolean);
  const item = /^\d+$/.test(keys[0]) ? descend(node.children[0], keys.slice(1)) : undefined;
  return item && { node: { ...node, children: [item.node] }, keys: [keys[0], ...item.keys] };
}

function noColumn(root: Struct, field: string): UsageError {
  const pathsOf = (node: SchemaNode): string[] =>
    node.kind === 'struct'
      ? node.children.flatMap(pathsOf).map((path) => `${node.name}.${path}`)
      : [node.name];
  const names = root.children.flatMap(pathsOf).slice(0, MOST_NAMES);
  return new UsageError(`no column is named ${quote(field)}; the columns are ${names.map(quote).join(', ')}`);
}
