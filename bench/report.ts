export function median(samples: number[]): number {
  return percentile(samples, 0.5);
}

export function percentile(samples: ArrayLike<number>, share: number): number {
  return Float64Array.from(samples).sort()[Math.max(0, Math.ceil(share * samples.length) - 1)];
}

export function figure(value: number): string {
  return value.toLocaleString('en-US', { maximumSignificantDigits: 3 });
}

/** The median, with the least and the most if there were several runs. */
export function spread(samples: number[]): string {
  const ends = samples.length > 1 ? ` (${figure(Math.min(...samples))}-${figure(Math.max(...samples))})` : '';
  return figure(median(samples)) + ends;
}

export function printTable(title: string, header: string[], rows: string[][]): void {
  const lines = [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`\n### ${title}\n\n${lines.join('\n')}`);
}

export function check(what: string, actual: unknown, expected: unknown): void {
  const got = JSON.stringify(actual);
  const wanted = JSON.stringify(expected);
  if (got !== wanted) throw new Error(`${what}: expected ${wanted}, but got ${got}`);
}

export async function repeat<T>(runs: number, run: () => Promise<T> | T): Promise<T[]> {
  const results: T[] = [];
  while (results.length < runs) results.push(await run());
  return results;
}
