// The values of a raster's tile lie close together, so their keys can be counted in a table and need no search.

const counts = new Int32Array(1024);

/** Counts of the leading 32 bits of some floats' sizes. They are valid until the next tally. */
export interface CloseTally {
  min: number;
  max: number;
  /** The count at an index is of the sizes whose leading bits, shifted right by `shift`, are `first` plus that index. */
  counts: Int32Array;
  first: number;
  shift: number;
  /** Whether all the bits that were shifted out are 0. */
  isExact: boolean;
}

/** Gives undefined unless all values are numbers of one sign, and none is 0. */
export function tallyClose(values: Float64Array, length: number): CloseTally | undefined {
  let min = values[0];
  let max = min;
  for (let at = 1; at < length; at++) {
    const value = values[at];
    if (value >= min && value <= max) continue;
    min = Math.min(min, value);
    max = Math.max(max, value);
    if (!(min > 0 || max < 0)) return undefined;
  }
  if (!(min > 0 || max < 0)) return undefined;

  const [, ofMin, , ofMax] = new Int32Array(Float64Array.of(Math.abs(min), Math.abs(max)).buffer);
  let shift = 0;
  while (Math.abs((ofMax >> shift) - (ofMin >> shift)) >= counts.length) shift++;
  const first = Math.min(ofMin, ofMax) >> shift;
  const halves = new Int32Array(values.buffer, values.byteOffset, 2 * length);
  const table = counts.fill(0);
  let allBits = 0;
  for (let at = 1; at < halves.length; at += 2) {
    const bits = halves[at] & 0x7fffffff;
    allBits |= bits;
    table[(bits >> shift) - first]++;
  }
  return { min, max, counts, first, shift, isExact: (allBits >> shift) << shift === allBits };
}
