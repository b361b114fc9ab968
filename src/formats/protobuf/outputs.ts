// Compiles a path into the places that the walk must note, and a function that writes the value found there.
import { pathBelow } from '../records/encoding.js';
import { epochKindOf, isSoundText, MISSING, type RawColumn, TEXT } from '../records/raw-column.js';
import { Decoder } from './decoder.js';
import { exactScalarAt, millisOf, numberAt, scalarAt, secondsOf, varintAt } from './scalars.js';
import { stepInto, stepIntoList, stepsIntoMap } from './types.js';
import type { Place } from './walker.js';

const MILLIS = epochKindOf('millis');

/** Writes a value to a row after the walk. It leaves the row alone if the value is missing. */
export type Output = (bytes: Buffer, column: RawColumn, row: number) => void;

/** Returns undefined if the schema lacks the path. With `isExact`, integers beyond 2^53 are written as their digits. */
export function outputOf(place: Place, path: string, isExact: boolean): Output | undefined {
  const { shape, message } = place.field;
  if (path === '') return valueOutput(place, isExact);
  if (shape === 'list') {
    const step = stepIntoList(path);
    return step && outputOf(place.item(step[0]), step[1], isExact);
  }
  if (!message) return undefined;
  if (shape === 'map') {
    const value = message.fields[1];
    const steps = stepsIntoMap(path);
    return firstOf(
      steps.flatMap(([key, rest]) => outputOf(place.entry(key).member(value), rest, isExact) ?? []),
    );
  }
  if (message.meaning === 'json') return decodedOutput(place, path, isExact);
  const step = stepInto(message, path);
  return step && outputOf(place.member(step[0]), step[1], isExact);
}

function valueOutput(place: Place, isExact: boolean): Output {
  const { shape, message } = place.field;
  if (shape !== 'single') return decodedOutput(place, '', isExact);
  if (!message) return scalarOutput(place, isExact);
  const { meaning, fields } = message;
  if (meaning === 'wrapper') return scalarOutput(place.member(fields[0]), isExact);
  if (meaning !== 'timestamp' && meaning !== 'duration') return decodedOutput(place, '', isExact);
  const [secondsPlace, nanosPlace] = fields.map((field) => place.member(field));
  return (bytes, column, row) => {
    if (!place.isPresent) return;
    const seconds = secondsPlace.isPresent
      ? varintAt('int64', bytes, secondsPlace.start, secondsPlace.end)
      : 0;
    const nanos = nanosPlace.isPresent ? varintAt('int32', bytes, nanosPlace.start, nanosPlace.end) : 0;
    if (meaning === 'timestamp') column.setNumber(row, millisOf(seconds, nanos), MILLIS);
    else column.setNumber(row, secondsOf(seconds, nanos));
  };
}

/** Numbers and text go into their column without allocating objects. */
function scalarOutput(place: Place, isExact: boolean): Output {
  const { field } = place;
  const { kind } = field;
  const read = isExact ? exactScalarAt : scalarAt;
  const general: Output = (bytes, column, row) => {
    if (place.isPresent) write(read(field, bytes, place.start, place.end), column, row);
    else if (place.parent?.isPresent) write(field.fallback, column, row);
  };
  if (isExact || kind === 'bool' || kind === 'enum' || kind === 'bytes') return general;
  if (kind === 'string')
    return (bytes, column, row) => {
      const { isPresent, start, end } = place;
      if (isPresent && isSoundText(bytes, start, end)) column.setBytes(row, TEXT, start, end);
      else general(bytes, column, row);
    };
  return (bytes, column, row) => {
    if (place.isPresent) column.setNumber(row, numberAt(kind, bytes, place.start, place.end));
    else general(bytes, column, row);
  };
}

/** Decodes a value whole, and then follows what is left of the path in it. */
function decodedOutput(place: Place, path: string, isExact: boolean): Output {
  const spans = place.keepSpans();
  const read = isExact ? exactScalarAt : scalarAt;
  return (bytes, column, row) => {
    if (place.isPresent || place.parent?.isPresent)
      write(valueBelow(new Decoder(bytes, read).field(place.field, spans), path), column, row);
  };
}

function valueBelow(value: unknown, path: string): unknown {
  if (path === '') return value;
  if (typeof value !== 'object' || value === null) return undefined;
  if (Object.hasOwn(value, path) && !Array.isArray(value)) return (value as Record<string, unknown>)[path];
  for (const [key, child] of Object.entries(value)) {
    const rest = pathBelow(path, key);
    const found = rest === undefined ? undefined : valueBelow(child, rest);
    if (found !== undefined) return found;
  }
  return undefined;
}

function firstOf(outputs: Output[]): Output {
  return (bytes, column, row) => {
    for (const output of outputs) if (column.kinds[row] === MISSING) output(bytes, column, row);
  };
}

function write(value: unknown, column: RawColumn, row: number): void {
  if (typeof value === 'number') column.setNumber(row, value);
  else if (value !== undefined) column.setValue(row, value);
}
