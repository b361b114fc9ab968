import { deepestLevel, type Definition, fieldsOf, shapeOf } from '../layer/definition.js';
import type { FieldReader, Rejection } from '../records/field-reader.js';
import { MAX_RECORD_BYTES, TOO_LARGE } from '../records/limits.js';
import type { RecordColumns } from '../records/record-columns.js';
import type { TileShape } from '../tile/bins.js';
import { Points } from '../tile/points.js';

const MOST_POINTS = 2_000_000;
const WINDOW_BYTES = 128 * 2 ** 20;

/** How many points may be binned at once, if each might open a bin of its own on every level. */
export function windowCapacity(definition: Definition): number {
  const { aggregate } = shapeOf(definition);
  const bytesPerBin = 4 + (definition.value.field === undefined ? 0 : 8 * aggregate.empty.length);
  return Math.min(MOST_POINTS, Math.floor(WINDOW_BYTES / (bytesPerBin * definition.levels.length)));
}

/** Decides each record's fate, and gathers those that are accepted as points. */
export class PointCollector {
  readonly points: Points;
  private readonly shape: TileShape;
  private readonly numbers: Float64Array;

  constructor(private readonly definition: Definition) {
    this.shape = shapeOf(definition);
    this.points = new Points(this.shape.grid, deepestLevel(definition));
    this.numbers = new Float64Array(fieldsOf(definition).length);
  }

  /** Adds a record's point, or says why it has none. */
  take(reader: FieldReader, { bytes, starts, ends }: RecordColumns, index: number): Rejection | undefined {
    if (ends[index] - starts[index] > MAX_RECORD_BYTES) return TOO_LARGE;
    return reader.read(bytes, starts[index], ends[index], this.numbers) ?? this.accept();
  }

  private accept(): Rejection | undefined {
    const { numbers } = this;
    const { grid, aggregate } = this.shape;
    // Adding zero turns -0 into 0, which is how it would be stored.
    const value = numbers.length > 2 ? numbers[2] + 0 : 1;
    if (!grid.contains(numbers[0], numbers[1])) {
      return {
        reason: 'out-of-bounds',
        detail: `(${numbers[0]}, ${numbers[1]}) lies outside [${grid.bounds.join(', ')}]`,
      };
    }
    if (Math.abs(value) > aggregate.largestValue) {
      return {
        reason: 'value-too-large',
        detail: `${value} could overflow the ${this.definition.value.aggregate}`,
      };
    }
    this.points.push(numbers[0], numbers[1], value);
    return undefined;
  }
}
