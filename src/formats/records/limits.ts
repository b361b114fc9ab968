import type { Rejection } from '../fields/rejection.js';

export const MAX_RECORD_BYTES = 16 * 2 ** 20;
export const MAX_NESTING = 200;

export const TOO_LARGE: Rejection = {
  reason: 'too-large',
  detail: `the record is over ${MAX_RECORD_BYTES / 2 ** 20} MiB`,
};

export const TOO_DEEP: Rejection = {
  reason: 'too-large',
  detail: `the record nests deeper than ${MAX_NESTING}`,
};

/**
 * Tests whether parsed JSON nests deeper than `MAX_NESTING`. The limit keeps code that walks a record recursively from
 * overflowing the stack.
 */
export function nestsTooDeep(value: unknown, depth = 1): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth > MAX_NESTING || Object.values(value).some((child) => nestsTooDeep(child, depth + 1));
}

/** A message with more items in its list is rejected whole. */
export const MOST_ITEMS = 1_000_000;

/** Words a parsed JSON value for a message. */
export function shown(value: unknown): string {
  if (value === undefined) return 'missing';
  return nestsTooDeep(value) ? 'a deeply nested value' : JSON.stringify(value).slice(0, 60);
}
