// How the log's time decides, with partitions that are read in any order. Real logs do not let a test choose timestamps.
import { expect, test } from 'vitest';
import { newGeneration } from '../../../src/model/catalog/generation.js';
import { IdState } from '../../../src/model/ids/id-state.js';
import { loadLayer } from '../../../src/model/layer/layer-file.js';
import { emptyReport } from '../../../src/model/topics/reports.js';
import { WindowReports } from '../../../src/write/binning/window-reports.js';
import { seededRandom } from '../../support/helpers.js';

const MINUTE = 60_000;
const DAY = 1440;

/** A tracker of two source partitions. Times are in minutes, and a report without `x` is a deletion. */
async function tracker(keys) {
  const { definition } = await loadLayer({ name: 'p', x: 'x', y: 'y', levels: 0, ...keys });
  const state = new IdState(newGeneration('p', definition), 0);
  const reports = new WindowReports(definition, 1);
  const offsets = [0, 0];
  const counts = new Map();
  const crossings = [];
  const effects = {
    cross: (crossing) => crossings.push(crossing),
    add({ xs, placeCount }, sign) {
      const key = xs.slice(0, placeCount).join('-');
      counts.set(key, (counts.get(key) ?? 0) + sign);
    },
  };
  async function send(source, logged, { id = 'a', x, time = logged } = {}, isTick = false) {
    const from = offsets[source];
    const place = { placeCount: x === undefined ? 0 : 1, xs: [x], ys: [0] };
    if (!isTick)
      reports.add(id, {
        ...emptyReport(1),
        ...place,
        offset: from,
        time: time * MINUTE,
        logged: logged * MINUTE,
      });
    const window = { source, from, to: ++offsets[source], clock: logged * MINUTE, sources: 2 };
    for (const message of (await reports.drain(window))[0]) state.take(message, effects);
    state.rule.flush?.(effects);
  }
  return {
    state,
    send,
    crossings,
    tick: async (time) => (await send(0, time, {}, true), send(1, time, {}, true)),
    shown: () => [...counts].flatMap(([key, count]) => Array(count).fill(key)).sort(),
  };
}

test('an id is not freed while a partition that is behind may still bring its repeat', async () => {
  const { state, send, tick, shown } = await tracker({ unique: { id: 'id', within: '10m' } });
  await send(0, 1, { x: 1 });
  await send(0, 61, { x: 2 });
  await send(0, 120, { id: 'b', x: 3 });
  await send(1, 2, { x: 1 });
  await send(1, 62, { x: 2 });
  expect([shown(), state.ledger.duplicates]).toEqual([['1', '2', '3'], 2]);
  await tick(130.5);
  expect(state.table.size).toBe(1);
  await tick(141);
  expect(state.table.size).toBe(0);
});

test.each([
  [{}, DAY + 20],
  [{ time: 't', expire: '1h' }, 80],
])('a deletion is freed once no older report can bring its entity back: %j', async (keys, freedAt) => {
  const { state, send, tick } = await tracker({ entities: { id: 'id', ...keys } });
  await send(0, 10, { x: 1 });
  await send(0, 20);
  await tick(freedAt - 1);
  expect(state.table.size).toBe(1);
  await tick(freedAt + 1);
  expect(state.table.size).toBe(0);
});

test('with times and no expiry, a deletion holds for good, and holds back no other id', async () => {
  const { send, tick, shown } = await tracker({ entities: { id: 'id', time: 't' } });
  await send(0, 20);
  await tick(9 * DAY);
  await send(1, 9 * DAY, { x: 2, time: 15 });
  await send(1, 9 * DAY, { id: 'b', x: 3, time: 15 });
  expect(shown()).toEqual(['3']);
});

test('reports with times and tombstones give one result, in whatever order the partitions are read', async () => {
  const random = seededRandom(1);
  const below = (limit) => Math.floor(limit * random());
  const results = new Set();
  for (let round = 0; round < 400; round++) {
    const logged = Array.from({ length: 2 + below(5) }, (_, at) => ({
      at,
      source: below(2),
      ...(random() < 0.3 ? { time: NaN } : { x: at, time: below(4) }),
    }));
    const reports = logged.filter(({ x }) => x !== undefined);
    const latest = reports.filter(({ time }) => reports.every((other) => other.time <= time));
    const erasedAt = logged.findLastIndex(({ x }) => x === undefined);
    const winner = latest.toSorted((a, b) => a.source - b.source).at(-1);
    const expected = winner && latest.every(({ at }) => at > erasedAt) ? [String(winner.x)] : [];

    const { send, shown } = await tracker({ entities: { id: '$key', time: 't' } });
    const partitions = [0, 1].map((partition) => logged.filter(({ source }) => source === partition));
    while (partitions.flat().length > 0) {
      const message = partitions[below(2)].shift();
      if (message) await send(message.source, 10 + message.at, message);
    }
    expect(shown(), JSON.stringify(logged)).toEqual(expected);
    results.add(expected.length);
  }
  expect(results.size).toBe(2);
});

test.each([
  [{ unique: { id: 'id', within: '10m' } }, ['1']],
  [{ index: { type: 'track', id: 'id', maxGap: '5m' } }, ['1-2']],
])('ids of a backlog with old timestamps outlast the leap to the present: %j', async (keys, expected) => {
  const { state, send, tick, shown } = await tracker(keys);
  await send(0, 1, { x: 1 });
  await tick(DAY);
  await tick(DAY + 1);
  await send(0, 2, { x: 2 });
  expect(shown()).toEqual(expected);
  await tick(DAY + 20);
  expect(state.table.size).toBe(0);
});

test('a replay finds the crossings of an entity that expired between two reports', async () => {
  const { send, crossings } = await tracker({
    zones: { h3: 2 },
    levels: undefined,
    entities: { id: 'id', expire: '5m' },
  });
  for (const logged of [1, 3, 20]) await send(0, logged, { x: 1 });
  expect(crossings.map(({ event, time }) => [event, time / MINUTE])).toEqual([
    ['enter', 1],
    ['leave', 8],
    ['enter', 20],
  ]);
});

test.each([[undefined], ['t']])(
  'a tombstone in an added partition wins, whichever is read first (time: %s)',
  async (time) => {
    for (const order of [
      [0, 1],
      [1, 0],
    ]) {
      const { send, shown } = await tracker({ entities: { id: '$key', time } });
      for (const source of order)
        await (source === 0 ? send(0, 1, { x: 1 }) : send(1, 2, { time: time ? NaN : 2 }));
      expect(shown()).toEqual([]);
      await send(1, 3, { x: 2 });
      expect(shown()).toEqual(['2']);
    }
  },
);

test.each([1, 2, 3, 4, 5])(
  'which reports of a track are late does not depend on the order of reading (seed %i)',
  async (seed) => {
    const random = seededRandom(seed);
    const reports = Array.from({ length: 120 }, (_, time) => ({
      x: time,
      time,
      logged: time + 8 * random() ** 3,
    }));
    const inTime = reports.filter(
      (one) => !reports.some((other) => other.time > one.time && other.logged < one.logged - 2),
    );
    expect(inTime.length).toBeLessThan(115);
    const segments = inTime.slice(1).map(({ x }, at) => `${inTime[at].x}-${x}`);

    const partitions = [[], []];
    for (const report of reports.toSorted((a, b) => a.logged - b.logged))
      partitions[Math.floor(2 * random())].push(report);
    const { state, send, tick, shown } = await tracker({
      index: { type: 'track', id: 'id', time: 't', maxGap: '30m' },
    });
    const lead = random();
    while (partitions.flat().length > 0) {
      const source = Number(random() < lead);
      const report = partitions[source].shift();
      if (report) await send(source, report.logged, report);
    }
    expect([shown(), state.ledger.late]).toEqual([segments.sort(), reports.length - inTime.length]);
    await tick(135);
    await tick(138);
    expect(state.table.usedBytes).toBeLessThan(300);
    await tick(175);
    expect(state.table.size).toBe(0);
  },
);
