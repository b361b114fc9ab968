type NumberArray = Uint32Array | Int32Array | Float32Array | Float64Array;

/** Returns the array itself if it has at least `length` elements, and otherwise a longer copy. */
export function withRoom<T extends NumberArray>(array: T, length: number): T {
  if (length <= array.length) return array;
  const Kind = array.constructor as new (length: number) => T;
  const longer = new Kind(Math.max(length, 2 * array.length, 64));
  longer.set(array);
  return longer;
}

export function range(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}

export function isIndex(value: number, length: number): boolean {
  return Number.isInteger(value) && value >= 0 && value < length;
}

export function sum(numbers: Iterable<number>): number {
  let total = 0;
  for (const number of numbers) total += number;
  return total;
}

export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) entryOf(groups, keyOf(item), () => []).push(item);
  return groups;
}

/** Returns the value under a key, creating it if it is missing. */
export function entryOf<K, V>(map: Map<K, V>, key: K, create: () => NoInfer<V>): V {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = create()));
  return value;
}

/** Cuts a list into runs that weigh at most `limit`. An item over the limit gets a run of its own. */
export function splitByWeight<T>(items: readonly T[], weigh: (item: T) => number, limit: number): T[][] {
  const runs: T[][] = [];
  let weight = Infinity;
  for (const item of items) {
    const itemWeight = weigh(item);
    if (weight + itemWeight > limit) {
      runs.push([]);
      weight = 0;
    }
    runs[runs.length - 1].push(item);
    weight += itemWeight;
  }
  return runs;
}
