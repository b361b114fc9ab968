// Runs a parser on damaged input. TILETIDE_PROPERTY_SEED and TILETIDE_PROPERTY_RUNS explore further.
import { getHeapStatistics } from 'node:v8';
import fc from 'fast-check';
import { expect } from 'vitest';

const SEED = Number(process.env.TILETIDE_PROPERTY_SEED ?? 1);
const RUNS = Number(process.env.TILETIDE_PROPERTY_RUNS ?? 300);
/** For one input. Processor time, since a busy machine stretches the clock. */
const MOST = { seconds: 3, bytes: 200 * 2 ** 20 };
/** The engine's own words, which a parser may have passed on within a message. */
const INTERNAL =
  /Cannot read prop|Cannot destructure|call stack|not a function|not iterable|array length|must be of type/;

/** For a parser whose callers put the file's name or the key before its message. */
export const isPlainError = (error) => error.constructor === Error;
export const isA = (kind) => (error) => error instanceof kind;

function spent() {
  const { userCPUTime, maxRSS } = process.resourceUsage();
  return { seconds: userCPUTime / 1e6, bytes: 1024 * maxRSS + getHeapStatistics().external_memory };
}

/**
 * `read` refuses an input by giving undefined or a rejection, or by an error that `fails` allows.
 * `check` judges any other result. `accepted` and `refused` are examples, and `share` scales the runs.
 */
export async function withstands(inputs, { read, fails, check, accepted = [], refused = [], share = 1 }) {
  async function accepts(input) {
    const before = spent();
    let result;
    try {
      result = await read(input);
    } catch (error) {
      if (!fails?.(error) || !error.message || INTERNAL.test(error.message)) throw error;
    }
    for (const [what, after] of Object.entries(spent()))
      if (after - before[what] > MOST[what]) throw new Error(`it took ${after - before[what]} ${what}`);
    if (result === undefined || (result?.reason && result.detail)) return false;
    await check?.(result, input);
    return true;
  }

  const outcomes = new Set();
  const property = fc.asyncProperty(inputs, async (input) => void outcomes.add(await accepts(input)));
  await fc.assert(property, { seed: SEED, numRuns: Math.ceil(RUNS * share), includeErrorInReport: true });
  expect(outcomes, 'both accepted and refused inputs').toEqual(new Set([true, false]));
  for (const [at, input] of accepted.entries())
    expect.soft(await accepts(input), `accepted[${at}]`).toBe(true);
  for (const [at, input] of refused.entries())
    expect.soft(await accepts(input), `refused[${at}]`).toBe(false);
}

/** Valid input, the same after up to three edits, and pieces alone. */
function damaged(valid, piece, join) {
  // Unbiased, or most edits would fall on the first few bytes.
  const place = fc.noBias(fc.nat(2 ** 20));
  const edit = fc.tuple(
    fc.constantFrom('put', 'put', 'put', 'add', 'drop', 'copy', 'cut'),
    place,
    place,
    piece,
  );
  const apply = (whole, [kind, first, second, part]) => {
    const at = first % (whole.length + 1);
    const other = second % (whole.length + 1);
    const [added, resume] = {
      put: [part, at + part.length],
      add: [part, at],
      drop: [join([]), at + 1 + (second % 4)],
      copy: [whole.slice(other, other + 12), at],
      cut: [join([]), whole.length],
    }[kind];
    return join([whole.slice(0, at), added, whole.slice(resume)]);
  };
  const edited = fc.tuple(valid, fc.array(edit, { minLength: 1, maxLength: 3 }));
  return fc.oneof(
    { weight: 1, arbitrary: valid },
    { weight: 8, arbitrary: edited.map(([whole, edits]) => edits.reduce(apply, whole)) },
    { weight: 1, arbitrary: fc.array(piece).map(join) },
  );
}

const oneOf = (valid) => (Array.isArray(valid) ? fc.constantFrom(...valid) : valid);

const TEXTS = [...'0019-+.,:;/"\'\\()[]{} \t\n\0eé−😀', '99', '1e999', '4294967296', '__proto__', 'NaN'];

/** `words` are those that mean something to the parser. */
export function damagedText(valid, words = []) {
  const piece = fc.oneof(fc.constantFrom(...TEXTS, ...words), fc.constantFrom(...'0123456789', ...words));
  return damaged(oneOf(valid), piece, (parts) => parts.join(''));
}

/** Extreme counts and lengths: as integers of either order, as varints, and a float's NaN and infinity. */
const EXTREMES =
  `00 01 7f 80 ff 0000 ffff 00000000 ffffffff 7fffffff ffffff7f 01f00000 0000f001 feffff1d feffffff0f
  ffffffff0f feffffffffffffff7f ffffffffffffffffffffff f87f f07f`.split(/\s+/);

export function damagedBytes(valid) {
  const piece = fc.oneof(
    fc.constantFrom(...EXTREMES).map((hex) => Buffer.from(hex, 'hex')),
    fc.noBias(fc.nat(255)).map((byte) => Buffer.of(byte)),
  );
  return damaged(oneOf(valid), piece, Buffer.concat);
}

const ODD_VALUES = [
  undefined,
  null,
  true,
  -1,
  0.5,
  1e9,
  '',
  '1',
  'Point',
  [],
  [[]],
  [1],
  {},
  { length: 1e9 },
];

/** Parsed JSON in which up to two values are replaced or left out. */
export function damagedJson(valid) {
  const pathsIn = (value) =>
    typeof value === 'object' && value !== null
      ? Object.keys(value).flatMap((key) => [[key], ...pathsIn(value[key]).map((path) => [key, ...path])])
      : [];
  const edit = fc.tuple(fc.noBias(fc.nat(2 ** 20)), fc.constantFrom(...ODD_VALUES));
  return fc.tuple(oneOf(valid), fc.array(edit, { maxLength: 2 })).map(([whole, edits]) =>
    edits.reduce((value, [place, odd]) => {
      const copy = structuredClone(value);
      const paths = pathsIn(value);
      const path = paths[place % paths.length];
      path.slice(0, -1).reduce((parent, key) => parent[key], copy)[path.at(-1)] = odd;
      return JSON.parse(JSON.stringify(copy));
    }, whole),
  );
}
