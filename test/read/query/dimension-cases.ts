// A filtered answer must equal that of a layer without dimensions that holds just the matching records.
import { expect } from 'vitest';
import { HOUR, hours, ndjson, START } from '../../core/time/records.js';
import {
  CAUGHT_UP,
  expectSameRows,
  exportedRows,
  fileWith,
  randomPoints,
  seededRandom,
} from '../../support/helpers.js';
import { referenceRows } from '../../support/reference.js';

const KINDS = ['bus', 'van', 'tram "7"', 'Bus', 'é=1', undefined];
const LEVELS = [0, 3, 9];

export const DIMENSIONS = {
  dimensions: ['kind', 'line', 'full', 'band'],
  fields: { line: 'int', full: 'boolean', band: { expr: 'floor(v / 50)' } },
};

/** Later records have lines that earlier ones lack. */
export function rides(count, seed) {
  const random = seededRandom(seed);
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  return randomPoints(count, seed).map((point, index) => ({
    ...point,
    t: START + Math.floor(random() * 20) * HOUR,
    kind: pick(KINDS),
    line: random() < 0.1 ? null : Math.floor((random() * index) / 10),
    full: pick([true, false, null]),
  }));
}

/** Gives the text of a filter, and the same in JavaScript, where undefined is SQL's null. */
export function randomFilter(random, depth = 2) {
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const known = (name, test) => (ride) => ((ride[name] ?? null) === null ? undefined : test(ride[name]));
  const [kind, other] = [0, 1].map(() => pick([...KINDS.slice(0, -1), 'ferry']));
  const line = Math.floor(random() * 100);
  if (depth === 0 || random() < 0.3)
    return pick([
      [`kind == ${JSON.stringify(kind)}`, known('kind', (value) => value === kind)],
      [
        `kind in (${JSON.stringify(kind)}, ${JSON.stringify(other)})`,
        known('kind', (value) => [kind, other].includes(value)),
      ],
      ['lower(kind) == "bus"', known('kind', (value) => value.toLowerCase() === 'bus')],
      ['defined(kind)', (ride) => ride.kind !== undefined],
      [`line < ${line}`, known('line', (value) => value < line)],
      ['line % 3 == 1', known('line', (value) => value % 3 === 1)],
      ['full', known('full', (value) => value)],
      ['band >= 1', (ride) => ride.v >= 50],
    ]);
  const [[a, first], [b, second]] = [0, 1].map(() => randomFilter(random, depth - 1));
  const joined = (decisive) => (ride) => {
    const results = [first(ride), second(ride)];
    return results.includes(decisive) ? decisive : results.includes(undefined) ? undefined : !decisive;
  };
  return pick([
    [`(${a}) and (${b})`, joined(false)],
    [`(${a}) or (${b})`, joined(true)],
    [`not (${a})`, (ride) => (first(ride) === undefined ? undefined : !first(ride))],
  ]);
}

export async function expectFiltersExact(tiletide, name, aggregate, seed) {
  const records = rides(1500, seed);
  const layer = {
    name,
    x: 'x',
    y: 'y',
    levels: LEVELS,
    bins: 16,
    value: aggregate === 'count' ? aggregate : { aggregate, field: 'v' },
    time: { field: 't', slice: '1h' },
    ...DIMENSIONS,
  };
  for (let sent = 0; sent < records.length; sent += 500) {
    await tiletide.publish(name, records.slice(sent, sent + 500));
    await tiletide.run([layer], CAUGHT_UP);
  }
  expect(await tiletide.verify(name)).toMatchObject({ ok: true, differences: [] });
  await tiletide.build({ ...layer, name: `${name}-built` }, [fileWith('p.ndjson', ndjson(records))], {
    threads: 2,
  });
  await tiletide.copy(name, `${name}-copy`);
  await tiletide.rebuild(name);

  const random = seededRandom(seed);
  for (let round = 0; round < 12; round++) {
    const [where, holds] = round === 0 ? [undefined, () => true] : randomFilter(random);
    const from = Math.floor(random() * 10);
    const to = from + 1 + Math.floor(random() * 12);
    const wanted = records.filter(
      (ride) => holds(ride) === true && ride.t >= START + from * HOUR && ride.t < START + to * HOUR,
    );
    for (const each of [name, `${name}-built`, `${name}-copy`]) {
      const rows = await exportedRows(tiletide, each, { where, time: hours(from, to) });
      if (wanted.length === 0) expect(rows, where).toEqual([]);
      else
        expectSameRows(
          rows,
          referenceRows(wanted, { levels: LEVELS, bins: [16, 16], aggregate }),
          aggregate === 'stats' ? 1e-9 : 0,
        );
    }
  }
}
