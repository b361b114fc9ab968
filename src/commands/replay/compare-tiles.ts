import { Bins, spanOf, type TileShape } from '../../core/aggregate/bins.js';
import { combinationOf, inOrderOfCombination } from '../../core/aggregate/dimensions.js';
import { Summary } from '../../core/tile/summary.js';
import { decodeTile, versionOf } from '../../core/tile/tile-codec.js';
import type { StoredTile } from '../../model/ports/store.js';
import { CorruptDataError } from '../../support/errors.js';

/** Says in words how a stored tile differs from the one that the topic gives. */
export class TileComparer {
  private readonly actual: Bins;
  private readonly expected: Bins;

  constructor(
    private readonly shape: TileShape,
    /** The size of the largest value that may have cancelled out in a sum. */
    private readonly cancelled: number,
  ) {
    this.actual = new Bins(shape.aggregate);
    this.expected = new Bins(shape.aggregate);
  }

  differenceOf(stored: StoredTile | undefined, recomputed: StoredTile | undefined): string | undefined {
    const { actual, expected } = this;
    const { grid } = this.shape;
    expected.length = 0;
    if (recomputed) decodeTile(recomputed.tile, recomputed.data, grid.cells, expected);
    if (!stored) return expected.length > 0 ? 'it is missing' : undefined;
    let version: number;
    try {
      version = versionOf(decodeTile(stored.tile, stored.data, grid.cells, actual));
    } catch (error) {
      if (error instanceof CorruptDataError) return error.message.replace(/^tile \S+/, 'it');
      throw error;
    }
    if (expected.length === 0 && actual.length > 0) return 'no record falls in it';
    const bins = this.differenceInBins();
    if (bins) return bins;
    if (version !== stored.version) return `its version is ${stored.version}, and its marks give ${version}`;
    const { tile, summary, data } = stored;
    return summary.equals(data) || summary.equals(Summary.ofTile(tile, spanOf(actual)).encode())
      ? undefined
      : 'its summary does not match its bins';
  }

  private differenceInBins(): string | undefined {
    const [actual, expected] = [this.actual, this.expected].map((bins) =>
      bins.aggregate.codes ? inOrderOfCombination(bins) : bins,
    );
    let count = 0;
    let first = '';
    for (let a = 0, e = 0; a < actual.length || e < expected.length;) {
      const actualCell = a < actual.length ? actual.cells[a] : Infinity;
      const expectedCell = e < expected.length ? expected.cells[e] : Infinity;
      const cell = Math.min(actualCell, expectedCell);
      const order = actualCell - expectedCell || combinationOf(actual, a) - combinationOf(expected, e);
      const actualBin = order <= 0 ? a++ : undefined;
      const expectedBin = order >= 0 ? e++ : undefined;
      if (
        actualBin !== undefined &&
        expectedBin !== undefined &&
        this.agree(actual, actualBin, expected, expectedBin)
      )
        continue;
      if (count++ > 0) continue;
      const { grid } = this.shape;
      first =
        `column ${grid.columnOfCell(cell)}, row ${grid.rowOfCell(cell)} has ${this.describe(actual, actualBin)}, ` +
        `and the topic gives ${this.describe(expected, expectedBin)}`;
    }
    if (count === 0) return undefined;
    return `${count === 1 ? '1 bin differs' : `${count} bins differ`}: ${first}`;
  }

  private agree(actual: Bins, actualBin: number, expected: Bins, expectedBin: number): boolean {
    const { states, stateSize } = expected;
    const at = expectedBin * stateSize;
    for (let part = 0; part < stateSize; part++) {
      const distance = Math.abs(actual.states[actualBin * stateSize + part] - states[at + part]);
      if (distance === 0 || Object.is(actual.states[actualBin * stateSize + part], states[at + part]))
        continue;
      if (!(distance <= (this.shape.aggregate.tolerance?.(states, at, this.cancelled)[part] ?? 0)))
        return false;
    }
    return (
      this.shape.aggregate.sketch?.agree(actual.sketches[actualBin], expected.sketches[expectedBin]) ?? true
    );
  }

  private describe({ states, stateSize }: Bins, bin: number | undefined): string {
    if (bin === undefined) return 'nothing';
    return this.shape.aggregate.outputs
      .map(({ name, finish }) => `${name} ${finish(states, bin * stateSize)}`)
      .join(', ');
  }
}
