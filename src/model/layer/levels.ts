import { MAX_LEVEL } from '../../core/pyramid/tile-id.js';
import { range } from '../../support/arrays.js';

export const LEVELS_EXPECTED = `levels from 0 to ${MAX_LEVEL}, written as 0-12, "0-3,5" or 7`;

/** Reads `0-3,5` into ascending levels, and gives undefined for any other text. */
export function parseLevels(text: string, deepest = MAX_LEVEL): number[] | undefined {
  const levels = new Set<number>();
  for (const part of text.split(',')) {
    const ends = /^(\d+)(?:\s*-\s*(\d+))?$/.exec(part.trim());
    if (!ends) return undefined;
    const first = Number(ends[1]);
    const last = Number(ends.at(2) ?? first);
    if (first > last || last > deepest) return undefined;
    for (const step of range(last - first + 1)) levels.add(first + step);
  }
  return [...levels].sort((a, b) => a - b);
}

export function formatLevels(levels: readonly number[]): string {
  const firsts = levels.filter((level) => !levels.includes(level - 1));
  const lasts = levels.filter((level) => !levels.includes(level + 1));
  return firsts.map((first, run) => (first === lasts[run] ? `${first}` : `${first}-${lasts[run]}`)).join(',');
}
