// Writes rows as JSON. Each character of the strings here stands for one byte, so that text is passed on as it is
// stored, and the reader of the JSON judges whether it is UTF-8.
import { ByteWriter } from '../../support/bytes.js';
import { type TimeUnit, toMillis } from '../fields/epoch.js';
import { RecordColumns } from '../records/record-columns.js';
import { assemblerOf, type Builder, type ReadValue } from './assembly.js';
import { geoJsonOfGeoArrow, geoJsonOfWkb } from './geojson.js';
import type { Leaf, SchemaNode, Struct } from './nodes.js';
import type { RowBatch } from './row-batches.js';
import { bigIntegerAt, exactTimeAt, floatAt, integerAt, timeAt, uuidAt } from './scalars.js';

const FRACTION_DIGITS = { seconds: 0, millis: 3, micros: 6, nanos: 9 };
/** A `Date` holds a little more than this, on either side of 1970. */
const MOST_MILLIS = 8e15;

const JSON_TEXT: Builder<string> = {
  absent: 'null',
  leaf: writerOf,
  struct(node) {
    const keys = node.children.map(({ name }) => `${Buffer.from(JSON.stringify(name)).toString('latin1')}:`);
    return withGeoJson(node, (members) => `{${members.map((member, at) => keys[at] + member).join(',')}}`);
  },
  collection: (node) =>
    node.kind === 'map' ? mapText : withGeoJson(node, (items) => `[${items.join(',')}]`),
};

/** Makes a record of each row. The first has the position `firstRow`. */
export function jsonRecords(
  root: Struct,
  { rows, bytes, columns }: RowBatch,
  firstRow: number,
): RecordColumns {
  const assemble = assemblerOf(root, columns, JSON_TEXT);
  const output = new ByteWriter(bytes.length);
  const ends = new Int32Array(rows + 1);
  for (let row = 0; row < rows; row++) {
    const text = assemble(bytes, row);
    output.length += output.reserve(text.length).write(text, output.length, 'latin1');
    ends[row + 1] = output.length;
  }
  const records = new RecordColumns(output.take(), rows);
  for (let row = 0; row < rows; row++) records.push(ends[row], ends[row + 1], firstRow + row);
  return records;
}

function withGeoJson(
  { geometry }: SchemaNode,
  build: (parts: string[]) => string,
): (parts: string[]) => string {
  if (!geometry) return build;
  return (parts) => JSON.stringify(geoJsonOfGeoArrow(geometry.encoding, JSON.parse(build(parts))));
}

function mapText(parts: string[]): string {
  const members: string[] = [];
  for (let at = 0; at < parts.length; at += 2)
    members.push(`${parts[at].startsWith('"') ? parts[at] : JSON.stringify(parts[at])}:${parts[at + 1]}`);
  return `{${members.join(',')}}`;
}

function writerOf({ type, geometry }: Leaf): ReadValue<string> {
  switch (type.is) {
    case 'boolean':
      return (bytes, start) => String(bytes[start] !== 0);
    case 'float':
      return (bytes, start, end) => {
        const number = floatAt(bytes, start, end);
        return Number.isFinite(number) ? String(number) : `"${number}"`;
      };
    case 'decimal':
      return (bytes, start, end) => {
        const rounded = integerAt(bytes, start, end, type.layout);
        const unscaled = Number.isSafeInteger(rounded)
          ? rounded
          : bigIntegerAt(bytes, start, end, type.layout);
        return unscaled === undefined ? '"NaN"' : withPoint(String(unscaled), type.scale);
      };
    case 'time':
      return (bytes, start, end) => timeText(bytes, start, end, type.unit);
    case 'uuid':
      return (bytes, start, end) => `"${uuidAt(bytes, start, end)}"`;
    case 'text':
      return (bytes, start, end) => JSON.stringify(bytes.toString('latin1', start, end));
    case 'json':
      return (bytes, start, end) => embedded(bytes.toString('latin1', start, end));
    case 'binary':
      return (bytes, start, end) =>
        JSON.stringify(
          (geometry && geoJsonOfWkb(bytes.subarray(start, end))) ?? bytes.toString('base64', start, end),
        );
  }
}

function withPoint(digits: string, scale: number): string {
  if (scale === 0) return digits;
  if (digits.startsWith('-')) return `-${withPoint(digits.slice(1), scale)}`;
  const padded = digits.padStart(scale + 1, '0');
  return `${padded.slice(0, -scale)}.${padded.slice(-scale)}`;
}

/** Keeps every digit of the unit. A time beyond any calendar stays a number. */
function timeText(bytes: Buffer, start: number, end: number, unit: TimeUnit): string {
  const count = exactTimeAt(bytes, start, end);
  const millis = toMillis(timeAt(bytes, start, end), unit);
  if (Math.abs(millis) > MOST_MILLIS) return String(count);
  if (unit === 'days') return `"${new Date(millis).toISOString().split('T')[0]}"`;
  const digits = FRACTION_DIGITS[unit];
  const perSecond = BigInt(10 ** digits);
  const fraction = ((count % perSecond) + perSecond) % perSecond;
  const second = new Date(Number((count - fraction) / perSecond) * 1000).toISOString();
  return `"${second.slice(0, -'000Z'.length)}${String(fraction).padStart(digits, '0')}Z"`;
}

/** A column of JSON becomes a part of the record, unless it is not JSON after all. */
function embedded(text: string): string {
  try {
    JSON.parse(text);
    return text.replace(/[\r\n]/g, ' ');
  } catch {
    return JSON.stringify(text);
  }
}
