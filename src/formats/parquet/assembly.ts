// Puts a row's nested value together from the levels of its leaves.
import { CorruptDataError } from '../../support/errors.js';
import { type Collection, type Columns, type Leaf, leavesOf, type SchemaNode, type Struct } from './nodes.js';

export type ReadValue<T> = (bytes: Buffer, start: number, end: number) => T;

/** Says what is made of each kind of node. Each method is called once for a node, and its result for each value. */
export interface Builder<T> {
  absent: T;
  leaf(node: Leaf): ReadValue<T>;
  /** The array of members may be used again. */
  struct(node: Struct): (members: T[]) => T;
  /** The parts of a map are its keys and values in turn. */
  collection(node: Collection): (parts: T[]) => T;
}

export type Assembler<T> = (bytes: Buffer, row: number) => T;

/** The next entry of a leaf, and the end of the row's entries. */
interface Cursor {
  at: number;
  end: number;
}

export function assemblerOf<T>(root: SchemaNode, columns: Columns, builder: Builder<T>): Assembler<T> {
  const leaves = leavesOf(root);
  if (leaves.every((leaf) => leaf.repetition === 0)) return flatAssemblerOf(root, columns, builder);
  const cursors = new Map(leaves.map((leaf): [Leaf, Cursor] => [leaf, { at: 0, end: 0 }]));
  const cursorsOf = (node: SchemaNode): Cursor[] => leavesOf(node).flatMap((leaf) => cursors.get(leaf) ?? []);

  function compile(node: SchemaNode): (bytes: Buffer) => T {
    const below = cursorsOf(node);
    // Any leaf tells whether the nodes above it are null or empty.
    const [first] = below;
    const { definitions, offsets, nesting } = columns[leavesOf(node)[0].column];
    const passOver = (value: T): T => {
      for (const cursor of below) cursor.at++;
      return value;
    };
    const isNull = (): boolean => {
      if (first.at >= first.end) throw disagreement();
      return definitions[first.at] < node.defined;
    };
    if (node.kind === 'leaf') {
      const read = builder.leaf(node);
      return (bytes) =>
        isNull() ? passOver(builder.absent) : read(bytes, offsets[first.at], offsets[++first.at]);
    }
    const children = node.children.map(compile);
    if (node.kind === 'struct') {
      const build = builder.struct(node);
      return (bytes) => (isNull() ? passOver(builder.absent) : build(children.map((child) => child(bytes))));
    }
    const build = builder.collection(node);
    return (bytes) => {
      if (isNull()) return passOver(builder.absent);
      if (definitions[first.at] === node.defined) return passOver(build([]));
      const parts: T[] = [];
      do for (const child of children) parts.push(child(bytes));
      while (first.at < first.end && nesting?.repetitions[first.at] === node.repetition);
      return build(parts);
    };
  }

  const assemble = compile(root);
  const all = cursorsOf(root);
  const rowStarts = leaves.map((leaf) => columns[leaf.column].nesting?.rowStarts);
  return (bytes, row) => {
    for (let index = 0; index < all.length; index++) {
      all[index].at = rowStarts[index]?.[row] ?? row;
      all[index].end = rowStarts[index]?.[row + 1] ?? row + 1;
    }
    const value = assemble(bytes);
    for (const { at, end } of all) if (at !== end) throw disagreement();
    return value;
  };
}

/** Without lists, a row is the same entry of every leaf, so no cursors are needed. */
function flatAssemblerOf<T>(node: SchemaNode, columns: Columns, builder: Builder<T>): Assembler<T> {
  const { definitions, offsets } = columns[leavesOf(node)[0].column];
  const { defined } = node;
  const { absent } = builder;
  if (node.kind === 'leaf') {
    const read = builder.leaf(node);
    return (bytes, row) =>
      definitions[row] < defined ? absent : read(bytes, offsets[row], offsets[row + 1]);
  }
  const children = node.children.map((child) => flatAssemblerOf(child, columns, builder));
  const build = builder.struct(node as Struct);
  const members = children.map(() => absent);
  return (bytes, row) => {
    if (definitions[row] < defined) return absent;
    for (let at = 0; at < children.length; at++) members[at] = children[at](bytes, row);
    return build(members);
  };
}

function disagreement(): CorruptDataError {
  return new CorruptDataError('the columns of a nested value disagree about its shape');
}
