// A bin that knows the number of its records can be split by them, and can tell when the last has been taken back.
import type { Aggregate } from './aggregate.js';
import type { BinSpan } from './bins.js';

/** Adds the count of records to an aggregate's state, unless the state has that. */
export function withCount(aggregate: Aggregate): Aggregate {
  if (aggregate.countAt !== undefined) return aggregate;
  const countAt = aggregate.empty.length;
  return {
    ...aggregate,
    empty: [...aggregate.empty, 0],
    countAt,
    merge(states, to, others, from) {
      aggregate.merge(states, to, others, from);
      states[to + countAt] += others[from + countAt];
    },
    tolerance: (states, at, cancelled) => [...toleranceOf(aggregate, states, at, cancelled), 0],
  };
}

export function toleranceOf(
  aggregate: Aggregate,
  states: Float64Array,
  at: number,
  cancelled: number,
): number[] {
  return aggregate.tolerance?.(states, at, cancelled) ?? aggregate.empty.map(() => 0);
}

/** Drops the bins whose records have all been taken back, whatever rounding has left in their sums. */
export function withoutEmptied(span: BinSpan): BinSpan {
  const { states, aggregate } = span.bins;
  const { countAt = 0 } = aggregate;
  return keepWhere(span, (at) => states[at + countAt] !== 0);
}

/** Drops the bins of a partial that change nothing, as where an entity has moved within one bin. */
export function withoutCancelled(span: BinSpan): BinSpan {
  const { states, stateSize, aggregate } = span.bins;
  const sums = aggregate.codes?.at ?? stateSize;
  return keepWhere(span, (at) => {
    for (let part = 0; part < sums; part++) if (states[at + part] !== 0) return true;
    return false;
  });
}

/** Moves the bins that are kept to the start of their span. `at` is the index of a bin's state. */
function keepWhere({ bins, start, end }: BinSpan, isKept: (at: number) => boolean): BinSpan {
  const { cells, states, stateSize } = bins;
  let kept = start;
  for (let bin = start; bin < end; bin++) {
    if (!isKept(bin * stateSize)) continue;
    cells[kept] = cells[bin];
    for (let part = 0; part < stateSize; part++)
      states[kept * stateSize + part] = states[bin * stateSize + part];
    kept++;
  }
  return { bins, start, end: kept };
}
