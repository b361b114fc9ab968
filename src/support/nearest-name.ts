import type * as Levenshtein from 'fastest-levenshtein';
import { loadLibrary } from './on-demand.js';

/** Finds the name that is spelt most like a mistyped one, or undefined if there are none. */
export function nearestName(written: string, names: readonly string[]): string | undefined {
  return names.length === 0
    ? undefined
    : (loadLibrary('fastest-levenshtein') as typeof Levenshtein).closest(written, names);
}
