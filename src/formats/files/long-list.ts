// Finds the list that makes a JSON document long, to suggest it as `source.each`.
import { WHOLE } from '../records/encoding.js';
import { endOfValue, OPEN_BRACE, OPEN_BRACKET } from '../records/json-structure.js';
import { MAX_NESTING } from '../records/limits.js';
import { isJson, skipPunctuation } from './json-splitter.js';
import { QUOTE } from './splitter.js';

const LONG_BYTES = 2 ** 16;

/**
 * Returns the path of the first list that takes over 64 KiB of the document at the start of the bytes, which may be cut
 * short. If an item of that list holds such a list itself, the path goes on to that one.
 */
export function firstLongList(head: Buffer): string | undefined {
  const path = longListAt(head, skipPunctuation(head, 0), 0);
  return path && (path.join('.') || WHOLE);
}

function longListAt(bytes: Buffer, start: number, depth: number): string[] | undefined {
  const isLong =
    bytes.length - start > LONG_BYTES && endOfValue(bytes.subarray(0, start + LONG_BYTES), start) < 0;
  if (!isLong || depth > MAX_NESTING) return undefined;
  let at = skipPunctuation(bytes, start + 1);
  if (bytes[start] === OPEN_BRACKET) return longListAt(bytes, at, depth + 1) ?? [];
  while (bytes[start] === OPEN_BRACE && bytes[at] === QUOTE) {
    const keyEnd = endOfValue(bytes, at);
    const key = bytes.toString('utf8', at, keyEnd);
    if (keyEnd < 0 || !isJson(key)) break;
    const value = skipPunctuation(bytes, keyEnd);
    const below = longListAt(bytes, value, depth + 1);
    if (below) return [JSON.parse(key) as string, ...below];
    const valueEnd = endOfValue(bytes, value);
    if (valueEnd < 0) break;
    at = skipPunctuation(bytes, valueEnd);
  }
  return undefined;
}
