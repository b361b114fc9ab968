import type { Raster } from '../../core/raster/raster.js';
import { quote, UsageError } from '../../support/errors.js';
import { CELL_TYPE_NAMES, CELL_TYPES, type CellType, isWhole } from './cell-types.js';

/** Puts values into cells of one type, and throws at a value that would not come back from them. */
export class CellEncoder {
  private hasGaps = false;
  private usesNoDataValue = false;

  constructor(readonly type: CellType) {
    if (!CELL_TYPE_NAMES.includes(type))
      throw new UsageError(`the cell type is ${quote(type)}; expected ${CELL_TYPE_NAMES.join(', ')}`);
  }

  /** A raster without gaps may use every value of its type, and then has no no-data value. */
  get noData(): number | undefined {
    return this.usesNoDataValue ? undefined : CELL_TYPES[this.type].noData;
  }

  noteGap(): void {
    this.hasGaps = true;
    this.checkGaps();
  }

  /** Only the cells within `columns` and `rows` are part of the picture. The others fill up its last tiles. */
  encode({ width, values }: Raster, columns: number, rows: number): NodeJS.ArrayBufferView {
    const { type } = this;
    if (type === 'float64') return values;
    const { Cells, noData } = CELL_TYPES[type];
    const cells = new Cells(values.length).fill(noData);
    const mustBeExact = isWhole(type);
    for (let row = 0; row < rows; row++)
      for (let at = row * width, end = at + columns; at < end; at++) {
        const value = values[at];
        if (Number.isNaN(value)) {
          this.hasGaps = true;
          continue;
        }
        cells[at] = value;
        if (value === noData) this.usesNoDataValue = true;
        if (mustBeExact ? cells[at] !== value : !Number.isFinite(cells[at]))
          throw new UsageError(
            `the value ${value} does not fit ${type}${mustBeExact && !Number.isInteger(value) ? ', since it is no whole number' : ''}; choose another cell type, or export a derived layer that rounds or limits it`,
          );
      }
    this.checkGaps();
    return cells;
  }

  private checkGaps(): void {
    if (this.hasGaps && this.usesNoDataValue)
      throw new UsageError(
        `the value ${CELL_TYPES[this.type].noData} does not fit ${this.type}, where it has to stand for no-data; choose a wider cell type`,
      );
  }
}
