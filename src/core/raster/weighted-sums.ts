import { KernelMemory } from '../../support/kernel-memory.js';

/** Memory in which weighted sums can be made. */
export class Scratch extends KernelMemory {
  constructor() {
    super('core/raster/weighted-sums');
  }

  /** `into[x]` becomes the sum of each weight times `source[start + x]`. `table` has room for two numbers to a weight. */
  sum(
    into: Float64Array,
    source: Float64Array,
    weights: readonly number[],
    starts: readonly number[],
    table: Float64Array,
  ): void {
    const view = new DataView(table.buffer, table.byteOffset);
    for (let tap = 0; tap < weights.length; tap++) {
      view.setFloat64(16 * tap, weights[tap], true);
      view.setInt32(16 * tap + 8, source.byteOffset + 8 * starts[tap], true);
    }
    this.run(into.byteOffset, into.byteLength, table.byteOffset, table.byteOffset + 16 * weights.length);
  }
}
