import type { Rejection } from '../fields/rejection.js';
import type { FieldReader } from './field-reader.js';

/** As a field or as the path of a list, this name stands for the whole record. */
export const WHOLE = '.';

/** This field is the name of the coordinate system that a GeoJSON record, its message or its file declares. */
export const DECLARED_CRS = '$crs';

/** Receives one item of a list: where its bytes lie in the message's buffer, and how they are read. */
export type AddItem = (start: number, end: number, encoding: Encoding) => void;

/**
 * Passes each item of a message's list to `add`, in order. It returns the bytes from which the fields outside the list
 * are read, or the reason why the whole message is rejected, in which case the items that it has added are dropped.
 */
export type ItemFinder = (bytes: Buffer, start: number, end: number, add: AddItem) => Buffer | Rejection;

/** How the bytes of records are read: one format, with one schema if the format has schemas. */
export interface Encoding {
  /** Makes a reader of some fields. A field that the schema lacks is missing from every record. */
  reader(fields: readonly string[]): FieldReader;
  /**
   * Makes the finder of the list at a dotted path. Where the path passes through another list without a number, it
   * goes on in each item of that list. A format without lists has no such method.
   */
  itemFinder?(path: string): ItemFinder;
}

/** Finds the rest of a dotted path below a key, which may hold dots itself. It is empty if the path ends there. */
export function pathBelow(path: string, key: string): string | undefined {
  if (path === key) return '';
  return path.length > key.length + 1 && path.startsWith(`${key}.`) ? path.slice(key.length + 1) : undefined;
}

export function notAList(path: string, where: string): Rejection {
  return { reason: 'wrong-type', detail: `source.each is ${path}, which is not a list ${where}` };
}
