// What must hold after any schedule.
import { latLngToCell } from 'h3-js';
import { expect, onTestFinished } from 'vitest';
import { connect } from '../../src/apps/library/connect.js';
import { addressOf } from '../../src/core/pyramid/tile-id.js';
import { outlastOutages } from '../../src/support/retry.js';
import { HOUR, hours, START } from '../core/time/records.js';
import { randomFilter } from '../read/query/dimension-cases.js';
import { expectSameRows, exportedRows, seededRandom, silent, textOf } from '../support/helpers.js';
import { referenceLevels, referenceRows, upTo } from '../support/reference.js';

const LEVELS = upTo(9);

/** `npm test` takes one seed and `npm run test:faults` 20, unless TILETIDE_SEEDS lists others, such as 4,7-9. */
export const SEEDS = (process.env.TILETIDE_SEEDS ?? '1').split(',').flatMap((part) => {
  const [first, last = first] = part.split('-').map(Number);
  return upTo(last).slice(first);
});

/** Servers that have just come back may still fail a request or two. */
export const withRetries = (action) => outlastOutages(action, { logger: silent });

export const layerFile = (name, format, aggregate) =>
  JSON.stringify({
    name,
    source: { format },
    x: 'x',
    y: 'y',
    levels: LEVELS,
    value: aggregate === 'count' ? aggregate : { aggregate, field: 'v' },
  });

const TIMED_LEVELS = [0, 8, 13];
const SPLIT_LEVELS = [0, 6];
const RESOLUTION = 9;

/** More layers of a topic, which run beside its own through the same faults. */
export function companionsOf(name, format) {
  const shared = { source: { topic: name, format }, x: 'x', y: 'y' };
  const mean = { aggregate: 'mean', field: 'v' };
  return [
    {
      ...shared,
      name: `${name}-timed`,
      levels: TIMED_LEVELS,
      where: 'v >= 0',
      value: mean,
      time: { field: 't', slice: '1h' },
    },
    { ...shared, name: `${name}-zones`, zones: { h3: RESOLUTION }, where: 'y < 89' },
    // The hours keep bringing new values, so the dictionaries grow amid the faults.
    {
      ...shared,
      name: `${name}-split`,
      levels: SPLIT_LEVELS,
      value: { aggregate: 'sum', field: 'v' },
      time: { field: 't', slice: '1h' },
      dimensions: ['kind', 'line', 'full', 'band'],
      fields: {
        kind: { expr: 'if(v < 0, "van", if(v < 70, "bus", "Bus"))' },
        line: { expr: `floor((t - ${START}) / ${HOUR})` },
        full: { expr: 'x > 0' },
        band: { expr: 'floor(v / 50)' },
      },
    },
  ];
}

/** Times move on by an hour every 100 points. A tenth of the points come some hours late, and a seventh are repeats. */
export const withTimes = (points) =>
  points
    .map((point, index) => ({ ...point, t: START + (index % 10 === 0 ? index * 0.9 : index) * (HOUR / 100) }))
    .map((point, index, all) => (index % 7 === 0 && index > 60 ? all[index - 60] : point));

export async function expectCompanionsExact({ tiletide, workers, name }, { points, rejected }, seed) {
  const [timed, zones, split] = companionsOf(name).map((layer) => layer.name);
  const wanted = points.filter(({ v }) => v >= 0);
  for (const [layer, counts] of [
    [timed, { accepted: wanted.length, filtered: points.length - wanted.length, rejected }],
    [zones, { accepted: points.length, filtered: rejected, rejected: 0 }],
    [split, { accepted: points.length, rejected }],
  ]) {
    const status = () => withRetries(() => tiletide.status(layer));
    await expect.poll(status, { timeout: 150_000, interval: 300 }).toMatchObject({ lag: 0, ...counts });
    expect(await tiletide.verify(layer)).toMatchObject({ ok: true, differences: [] });
  }
  workers.expectHealthy();
  for (const [from, to] of [
    [0, 512],
    [0, 1],
    [1, 11],
  ]) {
    const some = wanted.filter(({ t }) => t >= START + from * HOUR && t < START + to * HOUR);
    const expected = referenceRows(some, { levels: TIMED_LEVELS, aggregate: 'mean' });
    if (some.length > 0)
      expectSameRows(
        await withRetries(() => exportedRows(tiletide, timed, { time: hours(from, to) })),
        expected,
      );
  }
  await expectFiltersExact(tiletide, split, points, seed);
  const counts = new Map();
  for (const cell of points.map(({ x, y }) => latLngToCell(y, x, RESOLUTION)))
    counts.set(cell, (counts.get(cell) ?? 0) + 1);
  const lines = (await withRetries(() => textOf(tiletide.exportCsv(zones)))).trim().split('\n').slice(1);
  expect(lines.sort()).toEqual([...counts].map((row) => row.join()).sort());
}

async function expectFiltersExact(tiletide, name, points, seed) {
  const rides = points.map((point) => ({
    ...point,
    kind: point.v < 0 ? 'van' : point.v < 70 ? 'bus' : 'Bus',
    line: Math.floor((point.t - START) / HOUR),
    full: point.x > 0,
  }));
  const span = 1 + Math.max(...rides.map(({ line }) => line));
  const random = seededRandom(seed);
  for (let round = 0; round < 8; round++) {
    const [where, holds] = round === 0 ? [undefined, () => true] : randomFilter(random);
    const from = round === 0 ? 0 : Math.floor(random() * span);
    const to = round === 0 ? span : from + 1 + Math.floor(random() * span);
    const wanted = rides.filter((ride) => holds(ride) === true && ride.line >= from && ride.line < to);
    const rows = await withRetries(() => exportedRows(tiletide, name, { where, time: hours(from, to) }));
    if (wanted.length === 0) expect(rows, where).toEqual([]);
    else expectSameRows(rows, referenceRows(wanted, { levels: SPLIT_LEVELS, aggregate: 'sum' }));
  }
}

async function announced(log, namespace) {
  const topic = `${namespace}.tile-changed`;
  const reader = log.openReader(topic);
  const events = new Set();
  for (const [partition, { start, end }] of (await log.offsets(topic)).entries()) {
    for (let from = start; from < end;) {
      for (const { records, next } of await reader.read([{ partition, from }], { waitMs: 500 })) {
        for (let index = 0; index < records.length; index++) {
          const { generation, z, x, y, version } = JSON.parse(records.record(index));
          events.add([generation, z, x, y, version].join());
        }
        from = next;
      }
    }
  }
  reader.close();
  return events;
}

/** Waits for the running workers to bring the served generation up to date, and compares all of it. */
export async function expectExact({ tiletide, options, workers, name }, aggregate, { points, rejected }) {
  const expected = referenceRows(points, { levels: LEVELS, aggregate });
  const status = () => withRetries(() => tiletide.status(name));
  await expect
    .poll(async () => workers.failures.length > 0 || (await status()).lag === 0, {
      timeout: 150_000,
      interval: 300,
    })
    .toBe(true);
  workers.expectHealthy();
  expectSameRows(await withRetries(() => exportedRows(tiletide, name)), expected);
  await expect
    .poll(status, { interval: 300 })
    .toMatchObject({ accepted: points.length, rejected, levels: referenceLevels(expected) });

  const { generation } = await status();
  const { log, store } = await connect({ ...options, logger: silent });
  onTestFinished(() => Promise.all([log.close(), store.close()]));
  const events = await withRetries(() => announced(log, options.namespace ?? 'tiletide'));
  const written = [];
  for (const z of LEVELS) {
    for (const block of await withRetries(() => store.listBlocks(generation, z))) {
      for (const { tile, version } of await withRetries(() => store.readHeaders(generation, block)))
        written.push([generation, ...Object.values(addressOf(tile)), version].join());
    }
  }
  expect(written.length).toBe(new Set(expected.map((row) => row.slice(0, 3).join())).size);
  expect(written.filter((tile) => !events.has(tile))).toEqual([]);
}

/** After a rebuild from a count to a mean was killed: finishes it if need be, and checks both generations. */
export async function expectBothGenerations(job, command, sent) {
  const { tiletide, name } = job;
  const aggregate = async () => (await withRetries(() => tiletide.status(name))).definition.value.aggregate;
  if ((await aggregate()) === 'count') {
    await expectExact(job, 'count', sent);
    await command.ok('rebuild', 'mean.json');
  }
  await expectExact(job, 'mean', sent);
  // A rebuild that switched before it could be killed was done twice, and then the counts are gone.
  if ((await tiletide.rollBack(name)).definition.value.aggregate === 'count')
    await expectExact(job, 'count', sent);
  expect(await tiletide.verify(name)).toMatchObject({ ok: true, differences: [] });
}
