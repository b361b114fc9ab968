import { inspect } from 'node:util';
import { ByteReader, ByteWriter } from '../../support/bytes.js';
import { TiletideError } from '../../support/errors.js';
import type { BinAggregate } from './api.js';
import { sketchOf } from './module-sketch.js';

const MOST_CUTS = 12;

/**
 * Checks that an aggregate gives the same outputs however the records are ordered, split, merged and stored, and throws
 * an error that names the broken law if not. It needs at least three records, and works best with a few dozen that
 * include repeats and extremes.
 */
export function checkMergeLaws<Parsed, State, Value>(
  aggregate: BinAggregate<Parsed, State, Value>,
  records: readonly Parsed[],
): void {
  if (records.length < 3) throw new TiletideError('the merge laws take at least 3 records to check');
  const sketch = sketchOf(aggregate);
  const values = records.map((record) =>
    aggregate.valueOfRecord ? aggregate.valueOfRecord(record) : (record as unknown as Value),
  );
  const fold = (some: Value[]): State =>
    some.reduce((state, value) => sketch.add(state, value), sketch.empty());
  const whole = (): State => fold(values);
  function stored(state: State): State {
    const writer = new ByteWriter();
    sketch.encode(state, writer);
    return sketch.decode(new ByteReader(writer.view()));
  }
  function check(law: string, state: State, expected = whole()): void {
    if (sketch.agree(state, expected)) return;
    const [got, wanted] = [state, expected].map((side) =>
      inspect(sketch.finish(side), { depth: 3, breakLength: Infinity }),
    );
    throw new TiletideError(
      `the aggregate breaks the law that ${law}: it gives ${got} in place of ${wanted}`,
    );
  }

  const alone = stored(fold(values.slice(0, 1)));
  check('each empty state is a new one', stored(fold(values.slice(0, 1))), alone);
  check('the schema keeps a state whole', stored(whole()));
  check('merging an empty state changes nothing', sketch.merge(whole(), sketch.empty()));
  check('merging into an empty state changes nothing', sketch.merge(sketch.empty(), whole()));
  check('the order of records does not matter', fold(values.toReversed()));
  const stride = Math.ceil(values.length / MOST_CUTS);
  for (let first = 1; first < values.length; first += stride) {
    const head = values.slice(0, first);
    const tail = values.slice(first);
    check('merging two parts equals adding their records', sketch.merge(fold(head), fold(tail)));
    check('the order of a merge does not matter', sketch.merge(fold(tail), fold(head)));
    for (let second = 1; second < tail.length; second += stride) {
      const parts = (): State[] =>
        [head, tail.slice(0, second), tail.slice(second)].map((part) => stored(fold(part)));
      const [a, b, c] = parts();
      const [d, e, f] = parts();
      check('stored states merge in any grouping', sketch.merge(stored(sketch.merge(a, b)), c));
      check('stored states merge in any grouping', sketch.merge(d, stored(sketch.merge(e, f))));
    }
  }
}
