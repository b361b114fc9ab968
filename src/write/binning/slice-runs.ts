// Finds the points of each slice and of each roll-up.
import { type SliceId, sliceId } from '../../core/time/slice-id.js';
import { entryOf } from '../../support/arrays.js';

/** Some points, and the slices and roll-ups that hold just them. */
export interface SliceRun {
  numbers: Int32Array;
  ids: SliceId[];
}

/** Groups points by their slices' numbers. In a live stream, all tiers mostly have the same points and share a run. */
export function sliceRuns(slices: Float64Array, tiers: readonly number[]): SliceRun[] {
  const { numbers, distinct, starts } = orderBySlice(slices);
  const runs = new Map<string, SliceRun>();
  for (const tier of tiers) {
    for (let first = 0, end = 0; first < distinct.length; first = end) {
      const id = sliceId(distinct[first], tier);
      while (end < distinct.length && sliceId(distinct[end], tier) === id) end++;
      const newRun = (): SliceRun => ({ numbers: numbers.subarray(starts[first], starts[end]), ids: [] });
      entryOf(runs, `${first}-${end}`, newRun).ids.push(id);
    }
  }
  return [...runs.values()];
}

/** Orders the points by a counting sort. `starts` says where the points of each distinct slice begin, and where the last ones end. */
function orderBySlice(slices: Float64Array): { numbers: Int32Array; distinct: number[]; starts: number[] } {
  const places = new Map<number, number>();
  forEachStretch(slices, (slice, start, end) => places.set(slice, (places.get(slice) ?? 0) + end - start));
  const distinct = [...places.keys()].sort((a, b) => a - b);
  const starts = [0];
  for (const [rank, slice] of distinct.entries()) {
    starts.push(starts[rank] + (places.get(slice) ?? 0));
    places.set(slice, starts[rank]);
  }
  const numbers = new Int32Array(slices.length);
  forEachStretch(slices, (slice, start, end) => {
    let place = places.get(slice) ?? 0;
    for (let number = start; number < end; number++) numbers[place++] = number;
    places.set(slice, place);
  });
  return { numbers, distinct, starts };
}

/** Records come nearly in order of time, so a slice is looked up once for many of them. */
function forEachStretch(
  slices: Float64Array,
  visit: (slice: number, start: number, end: number) => void,
): void {
  for (let start = 0, end = 0; start < slices.length; start = end) {
    const slice = slices[start];
    while (end < slices.length && slices[end] === slice) end++;
    visit(slice, start, end);
  }
}
