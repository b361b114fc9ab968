// Counts different texts: by their hashes while they are few, and by HyperLogLog from then on.
import { hash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { finishedAggregate, type Sketch } from '../../../core/aggregate/aggregate.js';
import { addsItem, aggregateKind } from './kind.js';

/** The standard error is 1.04 / sqrt(this), or 2.3%. */
const REGISTERS = 2048;
const MOST_CODES = 256;
const RANK_BITS = 6;
const REGISTER_SHIFT = 20;

type State = Set<number> | Uint8Array;

/** Hashes a text to 31 bits: the register, 14 more bits that tell texts apart, and the rank. */
export function distinctCode(text: string): number {
  const digest = hash('sha256', text, 'buffer');
  return ((digest.readUInt32BE(0) >>> 7) << RANK_BITS) | (1 + Math.clz32(digest.readUInt32BE(4)));
}

function add(state: State, code: number): State {
  if (state instanceof Set)
    return state.add(code).size > MOST_CODES ? addAll(new Uint8Array(REGISTERS), state) : state;
  const register = code >> REGISTER_SHIFT;
  state[register] = Math.max(state[register], code & ((1 << RANK_BITS) - 1));
  return state;
}

function addAll(state: State, codes: Set<number>): State {
  let result = state;
  for (const code of codes) result = add(result, code);
  return result;
}

/** Estimates the count by Ertl's method, which needs no table of corrections. */
function estimate(registers: Uint8Array): number {
  let weight = 0;
  let emptyShare = 0;
  for (const rank of registers) {
    if (rank === 0) emptyShare += 1 / REGISTERS;
    else weight += 2 ** -rank;
  }
  // The series below has no end if every register is empty.
  if (weight === 0) return 0;
  let sigma = emptyShare;
  for (let power = emptyShare ** 2, factor = 1; power > 1e-18; power **= 2, factor *= 2)
    sigma += power * factor;
  return Math.round(REGISTERS ** 2 / (2 * Math.LN2 * (weight + REGISTERS * sigma)));
}

const sketch: Sketch<State, number> = {
  empty: () => new Set(),
  add,
  merge(state, other) {
    if (other instanceof Set) return addAll(state, other);
    if (state instanceof Set) return addAll(other, state);
    for (let register = 0; register < REGISTERS; register++)
      state[register] = Math.max(state[register], other[register]);
    return state;
  },
  encode(state, writer) {
    writer.varint(state instanceof Set ? state.size : 0);
    if (state instanceof Set) for (const code of state) writer.int32(code);
    else writer.raw(state);
  },
  decode(reader) {
    const size = reader.varint();
    return size > 0
      ? new Set(reader.list(size, () => reader.int32()))
      : new Uint8Array(reader.raw(REGISTERS));
  },
  finish: (state) => ({ numbers: [state instanceof Set ? state.size : estimate(state)] }),
  agree: isDeepStrictEqual,
};

export const distinct = aggregateKind({
  keys: ({ field }) => ({ field }),
  reads: ({ field }) => ({ texts: [field] }),
  aggregate: () => finishedAggregate(['distinct'], { sketch, largestSketch: 1 + REGISTERS }),
  measure({ field }, fields) {
    const text = fields.text(field);
    return addsItem((row) => distinctCode(text(row)));
  },
});
