// Sorts points by tile. Within a tile, points keep their order of arrival.
import { withRoom } from '../../support/arrays.js';
import { type TileId, tileId } from '../pyramid/tile-id.js';
import { interleave } from '../pyramid/z-order.js';
import type { Accumulator } from './accumulator.js';
import type { Points } from './points.js';

// A key is four integers side by side, so that sorting moves it within one cache line.
const KEY_SIZE = 4;
/** The tile's place on the Z-order curve takes two fields: `LOW` for the last 15 levels, and `HIGH` for the rest. */
const LOW = 0;
const HIGH = 1;
const CELL = 2;
/** The point's index, by which its value is looked up. */
const NUMBER = 3;

const LOW_LEVELS = 15;
const LOW_MASK = 2 ** LOW_LEVELS - 1;
const HIGH_UNIT = 4 ** LOW_LEVELS;
/** A pass of the sort takes more bits where there are more points. */
const DIGIT_BITS = { least: 4, most: 14 };

/** These buffers are reused, since touching fresh memory costs more than the sort does. */
let keys = new Int32Array(0);
let spare = new Int32Array(0);
const places = new Int32Array(2 ** DIGIT_BITS.most + 1);

/**
 * Adds the points to an accumulator one tile of level `z` at a time, in order of tile id, and calls `onTile` after
 * each tile. If `numbers` is given, only the points with those indices are added.
 */
export function binByTile(
  points: Points,
  numbers: Int32Array | undefined,
  z: number,
  accumulator: Pick<Accumulator, 'add'>,
  onTile: (tile: TileId) => void,
): void {
  const size = (numbers ?? points).length * KEY_SIZE;
  keys = withRoom(keys, size);
  spare = withRoom(spare, size);
  const differing = makeKeys(points, numbers, z);
  sortBy(LOW, differing.low, size);
  sortBy(HIGH, differing.high, size);

  const sorted = keys;
  const { values } = points;
  const firstTile = tileId(z, 0, 0);
  for (let at = 0; at < size;) {
    const low = sorted[at + LOW];
    const high = sorted[at + HIGH];
    for (; at < size && sorted[at + LOW] === low && sorted[at + HIGH] === high; at += KEY_SIZE)
      accumulator.add(sorted[at + CELL], values ? values[sorted[at + NUMBER]] : 1);
    onTile(firstTile + high * HIGH_UNIT + low);
  }
}

/** Fills `keys`, and returns the bits in which any keys differ. Points that lie close together differ in few bits. */
function makeKeys(points: Points, numbers: Int32Array | undefined, z: number): { low: number; high: number } {
  const { grid, columns, rows } = points;
  const { width, height, zOrdered } = grid;
  const sideBits = 31 - Math.clz32(width);
  const halvings = points.level - z;
  const into = keys;
  let low = 0;
  let high = 0;
  for (let index = 0, { length } = numbers ?? points; index < length; index++) {
    const number = numbers ? numbers[index] : index;
    const column = columns[number] >>> halvings;
    const row = rows[number] >>> halvings;
    const x = zOrdered ? column >>> sideBits : (column / width) | 0;
    const y = zOrdered ? row >>> sideBits : (row / height) | 0;
    const at = index * KEY_SIZE;
    into[at + LOW] = interleave(x & LOW_MASK, y & LOW_MASK);
    into[at + HIGH] = z > LOW_LEVELS ? interleave(x >> LOW_LEVELS, y >> LOW_LEVELS) : 0;
    into[at + CELL] = grid.cellAt(column - x * width, row - y * height);
    into[at + NUMBER] = number;
    low |= into[at + LOW] ^ into[LOW];
    high |= into[at + HIGH] ^ into[HIGH];
  }
  return { low, high };
}

/** Radix-sorts the keys by one field, up to the highest bit in which they differ. */
function sortBy(part: number, differing: number, size: number): void {
  if (differing === 0) return;
  const bits = 32 - Math.clz32(differing);
  const widest = Math.max(
    DIGIT_BITS.least,
    Math.min(DIGIT_BITS.most, Math.floor(Math.log2(size / KEY_SIZE))),
  );
  const digitBits = Math.ceil(bits / Math.ceil(bits / widest));
  for (let shift = 0; shift < bits; shift += digitBits) {
    const from = keys;
    distribute(from, spare, size, part, shift, (1 << digitBits) - 1);
    keys = spare;
    spare = from;
  }
}

function distribute(
  from: Int32Array,
  to: Int32Array,
  size: number,
  part: number,
  shift: number,
  mask: number,
): void {
  places.fill(0, 0, mask + 2);
  for (let at = part; at < size; at += KEY_SIZE) places[((from[at] >> shift) & mask) + 1] += KEY_SIZE;
  for (let digit = 1; digit <= mask; digit++) places[digit] += places[digit - 1];
  for (let at = 0; at < size; at += KEY_SIZE) {
    const digit = (from[at + part] >> shift) & mask;
    const place = places[digit];
    places[digit] = place + KEY_SIZE;
    to[place + LOW] = from[at + LOW];
    to[place + HIGH] = from[at + HIGH];
    to[place + CELL] = from[at + CELL];
    to[place + NUMBER] = from[at + NUMBER];
  }
}
