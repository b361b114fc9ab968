import type Avro from 'avsc';
import { ROUNDING, type Sketch, type Word } from '../../core/aggregate/aggregate.js';
import { messageOf, TiletideError } from '../../support/errors.js';
import { loadLibrary } from '../../support/on-demand.js';
import type { BinAggregate } from './api.js';

/** Wraps a module's function so that its errors name the part that failed, since no stack trace is shown. */
export function guarded<A extends unknown[], R>(what: string, run: (...args: A) => R): (...args: A) => R {
  return (...args) => {
    try {
      return run(...args);
    } catch (error) {
      throw new TiletideError(`the module's ${what} failed: ${messageOf(error)}`, { cause: error });
    }
  };
}

export function finiteOrNaN(value: unknown): number {
  if (value !== undefined && typeof value !== 'number')
    throw new Error(`expected a number, and got ${typeof value}`);
  return value !== undefined && Number.isFinite(value) ? value + 0 : NaN;
}

function checkedWord({ text, count, error = 0 }: Word): Word {
  if (typeof text === 'string' && Number.isFinite(count) && Number.isFinite(error))
    return { text, count, error };
  throw new Error('expected words with a text and a finite count');
}

function isClose(a: number, b: number): boolean {
  return Object.is(a, b) || Math.abs(a - b) <= ROUNDING.ofResult * Math.max(1, Math.abs(a));
}

function typeOf({ schema }: { schema: unknown }): Avro.Type {
  const avro = loadLibrary('avsc') as typeof Avro;
  return guarded('schema', () => avro.Type.forSchema(schema as Avro.Schema))();
}

function countNaN(state: unknown): number {
  if (typeof state !== 'object' || state === null || Buffer.isBuffer(state))
    return Number(Number.isNaN(state));
  let count = 0;
  for (const part of Object.values(state)) count += countNaN(part);
  return count;
}

/**
 * Returns a function that adds a record's value to an empty state, and throws if that goes wrong. Without this trial, a
 * bad value would later spoil bins or stop the layer.
 */
export function trialOf<Parsed, State, Value>(
  aggregate: BinAggregate<Parsed, State, Value>,
  refusesNaN: boolean,
): (value: Value) => void {
  const type = typeOf(aggregate);
  // An empty state may use NaN for what it has not seen yet.
  const allowed = countNaN(guarded('empty', () => aggregate.empty())());
  return (value) => {
    const state = aggregate.add(aggregate.empty(), value);
    if (refusesNaN && countNaN(state) > allowed) throw new Error('add gives a state with NaN');
    // Encoding has the last word: it is more lenient than `isValid`, and its error says what is wrong.
    if (!type.isValid(state)) type.toBuffer(state);
  };
}

/** Adapts a module's aggregate to the `Sketch` that the pipeline uses. */
export function sketchOf<Parsed, State, Value>(
  aggregate: BinAggregate<Parsed, State, Value>,
): Sketch<State, Value> {
  const type = typeOf(aggregate);
  const toBytes = guarded('state, which must fit its schema,', (state: State) => type.toBuffer(state));
  const finish = guarded('finish', (state: State) => {
    const outputs = aggregate.finish(state);
    if (typeof outputs !== 'object' || Object.keys(outputs).some((name) => !aggregate.outputs.includes(name)))
      throw new Error(`expected an object with ${aggregate.outputs.join(', ')}`);
    const numbers = aggregate.outputs.map((name) => finiteOrNaN(outputs[name]));
    return { numbers, words: aggregate.words?.(state).map(checkedWord) ?? [] };
  });
  return {
    empty: guarded('empty', () => aggregate.empty()),
    add: guarded('add', (state, value) => aggregate.add(state, value)),
    merge: guarded('merge', (state, other) => aggregate.merge(state, other)),
    encode(state, writer) {
      const bytes = toBytes(state);
      writer.varint(bytes.length);
      writer.raw(bytes);
    },
    decode: (reader) => type.fromBuffer(reader.raw(reader.varint())) as State,
    finish,
    agree(state, other) {
      const a = finish(state);
      const b = finish(other);
      return (
        a.numbers.every((number, index) => isClose(number, b.numbers[index])) &&
        a.words.length === b.words.length &&
        a.words.every(
          ({ text, count }, index) => text === b.words[index].text && isClose(count, b.words[index].count),
        )
      );
    },
  };
}
