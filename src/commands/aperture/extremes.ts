import type { BinKind, BinRecord } from './tile-schema.js';

/** The extremes in Aperture's metadata, by its rules: empty bins count, and NaN does not. */
export class Extremes {
  private readonly least: number[] = [];
  private readonly most: number[] = [];

  constructor(private readonly kind: BinKind) {}

  add({ key, value }: BinRecord): void {
    if (this.kind === 'named') return;
    if (typeof value !== 'number') this.widen(value.map((entry) => entry.value));
    else this.widen(key === undefined ? [value] : [key, Math.sqrt(value)]);
  }

  merge({ least, most }: Extremes): void {
    this.widen(least);
    this.widen(most);
  }

  byName(): Record<string, number | number[]> {
    const { least, most } = this;
    if (least.length === 0) return {};
    if (this.kind === 'series') return { 'minimum array': least, 'maximum array': most };
    if (this.kind === 'number') return { minimum: least[0], maximum: most[0] };
    return { minMean: least[0], maxMean: most[0], minStdDev: least[1], maxStdDev: most[1] };
  }

  private widen(numbers: number[]): void {
    numbers.forEach((number, at) => {
      if (Number.isNaN(number)) return;
      if (!(this.least[at] <= number)) this.least[at] = number;
      if (!(this.most[at] >= number)) this.most[at] = number;
    });
  }
}
