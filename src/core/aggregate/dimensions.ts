// With dimensions, a tile keeps one bin for each cell and combination of values, so a cell may come several times. A
// bin's state ends in that combination. Readers fold the bins that they want into one for each cell.
import { range } from '../../support/arrays.js';
import type { Aggregate } from './aggregate.js';
import { Bins, type BinSpan, spanOf } from './bins.js';
import { toleranceOf, withCount } from './counted.js';

export const MOST_DIMENSIONS = 4;
/** Codes start at 1 and are below this, so that those of all dimensions fit one number together. */
export const CODE_LIMIT = 2 ** 13;
/** What each dimension's code is multiplied by in a combination. */
export const CODE_UNITS = range(MOST_DIMENSIONS).map((dimension) => CODE_LIMIT ** dimension);

/** The codes of all dimensions as one number, with the first dimension's in the lowest digits. */
export type CodeCombination = number;

/** Decides which combinations a reader wants. */
export type CombinationTest = (combination: CodeCombination) => boolean;

/** Adds a combination to an aggregate's state, and the count of records unless the state has that. */
export function withDimensions(plain: Aggregate, count: number): Aggregate {
  if (count === 0) return plain;
  const aggregate = withCount(plain);
  const at = aggregate.empty.length;
  return {
    ...aggregate,
    empty: [...aggregate.empty, 0],
    codes: { at, count },
    merge(states, to, others, from) {
      aggregate.merge(states, to, others, from);
      states[to + at] = others[from + at];
    },
    tolerance: (states, of, cancelled) => [...toleranceOf(aggregate, states, of, cancelled), 0],
  };
}

export function combinationOf(
  { aggregate: { codes }, states, stateSize }: Bins,
  bin: number,
): CodeCombination {
  return codes ? states[bin * stateSize + codes.at] : 0;
}

export function codeIn(combination: CodeCombination, dimension: number): number {
  return (combination / CODE_UNITS[dimension]) & (CODE_LIMIT - 1);
}

/** Merges the wanted bins of each cell. They replace the contents of `into`, which may be the span's own list. */
export function foldInto(into: Bins, { bins, start, end }: BinSpan, isWanted?: CombinationTest): Bins {
  const { cells, states, stateSize, aggregate } = bins;
  if (into !== bins) {
    into.length = 0;
    into.reserve(end - start);
  }
  let last = -1;
  for (let bin = start; bin < end; bin++) {
    if (isWanted && !isWanted(combinationOf(bins, bin))) continue;
    if (last >= 0 && into.cells[last] === cells[bin]) {
      aggregate.merge(into.states, last * stateSize, states, bin * stateSize);
      continue;
    }
    into.cells[++last] = cells[bin];
    for (let part = 0; part < stateSize; part++)
      into.states[last * stateSize + part] = states[bin * stateSize + part];
  }
  into.length = last + 1;
  return into;
}

const scratch = new WeakMap<Aggregate, Bins>();

/** Gives one bin for each cell. The result may be the span itself, and is otherwise valid until the next call. */
export function folded(span: BinSpan): BinSpan {
  const { aggregate, cells } = span.bins;
  if (!aggregate.codes) return span;
  let bin = span.start + 1;
  while (bin < span.end && cells[bin] !== cells[bin - 1]) bin++;
  if (bin >= span.end) return span;
  const into = scratch.get(aggregate) ?? new Bins(aggregate);
  scratch.set(aggregate, into);
  return spanOf(foldInto(into, span));
}

/** Orders the bins of each cell by their combinations, in a new list. Otherwise they are in no particular order. */
export function inOrderOfCombination(bins: Bins): Bins {
  const order = range(bins.length).sort(
    (a, b) => bins.cells[a] - bins.cells[b] || combinationOf(bins, a) - combinationOf(bins, b),
  );
  const sorted = new Bins(bins.aggregate);
  for (const bin of order) sorted.appendWithCell(bins, bin);
  return sorted;
}
