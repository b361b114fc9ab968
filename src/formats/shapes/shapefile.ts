// Reads shapefiles without a library, since the libraries identify holes by their winding and turn ids into numbers.
import type { Position } from '../../core/geometry/shape.js';
import { range } from '../../support/arrays.js';
import { readTable } from './dbase.js';
import type { Feature, Features } from './feature.js';

const FILE_CODE = 9994;
export const HEADER_BYTES = 100;
export const RECORD_HEADER_BYTES = 8;
/** The offset of a record's counts, which follow its type and bounding box. */
const COUNTS_AT = 36;
const POSITION_BYTES = 16;
/** The shape types. With 10 or 20 added, a type also has heights or measures, which follow its positions. */
const NULL = 0;
const POINT = 1;
const LINE = 3;
const POLYGON = 5;
const POINTS = 8;
const WITH_HEIGHTS = 10;

export const SHAPEFILE_PARTS = ['shp', 'dbf', 'prj', 'cpg'] as const;
export type ShapefileParts = Partial<Record<(typeof SHAPEFILE_PARTS)[number], Buffer>>;

export function isShapefile(bytes: Buffer): boolean {
  return bytes.length >= 4 && bytes.readInt32BE(0) === FILE_CODE;
}

function positionsAt(record: Buffer, start: number, count: number): Position[] {
  if (count < 0 || start + count * POSITION_BYTES > record.length) throw new RangeError();
  return range(count).map((index) => {
    const at = start + index * POSITION_BYTES;
    const position: Position = [record.readDoubleLE(at), record.readDoubleLE(at + 8)];
    if (!position.every(Number.isFinite)) throw new RangeError();
    return position;
  });
}

function partsOf(record: Buffer): Position[][] {
  const parts = record.readUInt32LE(COUNTS_AT);
  const count = record.readUInt32LE(COUNTS_AT + 4);
  const positions = positionsAt(record, COUNTS_AT + 8 + 4 * parts, count);
  const starts = [...range(parts).map((part) => record.readUInt32LE(COUNTS_AT + 8 + 4 * part)), count];
  if (starts.some((start, part) => (part === 0 ? start !== 0 : start < starts[part - 1])))
    throw new RangeError();
  return range(parts).map((part) => positions.slice(starts[part], starts[part + 1]));
}

function flatType(type: number): number {
  return type < 30 && type % 10 > 0 ? type % 10 : type;
}

export function checkHoldsPoints(type: number): void {
  const flat = flatType(type);
  if (flat === NULL || flat === POINT || flat === POINTS) return;
  const shapes = flat === LINE ? 'lines' : flat === POLYGON ? 'polygons' : `shapes of type ${type}`;
  throw new Error(`this shapefile holds ${shapes}, and only points are read as records`);
}

/** Reads the points of a record, each with its height if it has one. Throws a `RangeError` if the record is damaged. */
export function pointsOf(record: Buffer): number[][] {
  const type = record.readInt32LE(0);
  checkHoldsPoints(type);
  if (type === NULL) return [];
  const isSingle = flatType(type) === POINT;
  const count = isSingle ? 1 : record.readUInt32LE(COUNTS_AT);
  const start = isSingle ? 4 : COUNTS_AT + 4;
  const end = start + count * POSITION_BYTES;
  if (end > record.length) throw new RangeError();
  // The heights of several points follow their least and greatest.
  const heights = isSingle ? end : end + 16;
  return range(count).map((index) => {
    const at = start + index * POSITION_BYTES;
    const point = [record.readDoubleLE(at), record.readDoubleLE(at + 8)];
    if (type === flatType(type) + WITH_HEIGHTS) point.push(record.readDoubleLE(heights + 8 * index));
    return point;
  });
}

function shapesOf(record: Buffer): Partial<Feature> {
  const type = record.readInt32LE(0);
  switch (flatType(type)) {
    case NULL:
      return {};
    case POINT:
      return { lines: [positionsAt(record, 4, 1)] };
    case POINTS:
      return {
        lines: positionsAt(record, COUNTS_AT + 4, record.readInt32LE(COUNTS_AT)).map((point) => [point]),
      };
    case LINE:
      return { lines: partsOf(record) };
    case POLYGON:
      return { looseRings: partsOf(record) };
    default:
      throw new Error(`it has a shape of type ${type}, which is no point, line or polygon`);
  }
}

function readShapes(bytes: Buffer): Partial<Feature>[] {
  if (!isShapefile(bytes)) throw new Error('its .shp file does not begin like one');
  const end = bytes.length < HEADER_BYTES ? Infinity : 2 * bytes.readUInt32BE(24);
  if (end > bytes.length) throw new Error('its .shp file is cut short');
  const shapes: Partial<Feature>[] = [];
  try {
    for (let at = HEADER_BYTES; at < end;) {
      const start = at + RECORD_HEADER_BYTES;
      at = start + 2 * bytes.readUInt32BE(at + 4);
      if (at > end) throw new RangeError();
      shapes.push(shapesOf(bytes.subarray(start, at)));
    }
  } catch (error) {
    throw error instanceof RangeError
      ? new Error(`record ${shapes.length} of its .shp file is damaged`)
      : error;
  }
  return shapes;
}

export function featuresOfShapefile({ shp, dbf, prj, cpg }: ShapefileParts, onGuess: () => void): Features {
  const textOf = (bytes: Buffer | undefined): string | undefined => bytes?.toString().trim() || undefined;
  const shapes = readShapes(shp ?? Buffer.alloc(0));
  const table = dbf ? readTable(dbf, textOf(cpg), onGuess) : shapes.map(() => ({}));
  if (table.length !== shapes.length)
    throw new Error(`its .shp file has ${shapes.length} records, and its .dbf file ${table.length}`);
  return {
    features: table.map(
      (properties, record) => properties && { properties, polygons: [], lines: [], ...shapes[record] },
    ),
    crs: textOf(prj),
  };
}
