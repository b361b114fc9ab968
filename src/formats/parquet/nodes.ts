// A file's schema as plain data. Parquet stores only the leaves, with two levels beside each value: the definition
// level tells how much of the leaf's path is not null, and the repetition level tells which list the value continues.
import type { TimeUnit } from '../fields/epoch.js';

interface Named {
  name: string;
  /** The node is null wherever the definition level is below this. */
  defined: number;
  /** Set on a geometry column. The encoding is `WKB`, or one of GeoArrow's, such as `point`. */
  geometry?: { encoding: string; crs: unknown };
}

export type ValueType =
  | { is: 'boolean' | 'float' | 'text' | 'json' | 'uuid' | 'binary' }
  /** An integer is a decimal with a scale of zero. */
  | { is: 'decimal'; scale: number; layout: IntegerLayout }
  | { is: 'time'; unit: TimeUnit };

export type IntegerLayout = 'signed' | 'unsigned' | 'big-endian';

export interface Leaf extends Named {
  kind: 'leaf';
  /** The leaf's place among the columns of a row group. */
  column: number;
  path: string;
  /** The highest repetition level, which is zero outside any list. */
  repetition: number;
  physical: string;
  /** The bytes in each value, or zero if that varies. A boolean takes one byte once it is decoded. */
  width: number;
  type: ValueType;
}

export interface Struct extends Named {
  kind: 'struct';
  children: SchemaNode[];
}

/** The one child of a list is its item. The children of a map are its key and its value. */
export interface Collection extends Named {
  kind: 'list' | 'map';
  /** The repetition level of each item after the first. */
  repetition: number;
  children: SchemaNode[];
}

export type SchemaNode = Leaf | Struct | Collection;

export function nodesIn(node: SchemaNode): SchemaNode[] {
  return node.kind === 'leaf' ? [node] : [node, ...node.children.flatMap(nodesIn)];
}

export function leavesOf(node: SchemaNode): Leaf[] {
  return nodesIn(node).filter((each) => each.kind === 'leaf');
}

/** The entries of one leaf for some rows. A null or an empty list is an entry too, and has no bytes. */
export interface Column {
  definitions: Uint8Array;
  /** Where each entry's value starts in the records' bytes, in Parquet's plain form, and where the last one ends. */
  offsets: Int32Array;
  /** For a leaf within a list: each entry's repetition level, and each row's first entry. */
  nesting?: { repetitions: Uint8Array; rowStarts: Int32Array };
  /** Like `offsets`, for the digits of those integers that are too large for a number to hold exactly. */
  digits?: Int32Array;
}

/** Columns, by their place in a row group. */
export type Columns = Record<number, Column>;
