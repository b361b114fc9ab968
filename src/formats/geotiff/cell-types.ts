const UNSIGNED = 1;
const SIGNED = 2;
const FLOAT = 3;

/** The types that cells can be written in, each with TIFF's number for its format and with its no-data value. */
export const CELL_TYPES = {
  uint8: { Cells: Uint8Array, format: UNSIGNED, noData: 2 ** 8 - 1 },
  int16: { Cells: Int16Array, format: SIGNED, noData: -(2 ** 15) },
  uint16: { Cells: Uint16Array, format: UNSIGNED, noData: 2 ** 16 - 1 },
  int32: { Cells: Int32Array, format: SIGNED, noData: -(2 ** 31) },
  uint32: { Cells: Uint32Array, format: UNSIGNED, noData: 2 ** 32 - 1 },
  float32: { Cells: Float32Array, format: FLOAT, noData: NaN },
  float64: { Cells: Float64Array, format: FLOAT, noData: NaN },
};

export type CellType = keyof typeof CELL_TYPES;

export const CELL_TYPE_NAMES = Object.keys(CELL_TYPES) as CellType[];

export function isWhole(type: CellType): boolean {
  return CELL_TYPES[type].format !== FLOAT;
}
