// The three uses of state by id, each with what its layer must show for some records.
import { expect, onTestFinished } from 'vitest';
import { connect } from '../../../src/apps/library/connect.js';
import { pointsTopic } from '../../../src/model/topics/topics.js';
import { ndjson } from '../../core/time/records.js';
import { CAUGHT_UP, expectSameRows, exportedRows, fileWith, silent } from '../../support/helpers.js';
import { referenceLevels, referenceRows } from '../../support/reference.js';
import { distinctBy, fleet, latestOf, pointsAlong, segmentsOf, shuffledWithRepeats } from './reference.js';

export const LEVELS = [0, 3, 7];
const PLACED = { x: 'x', y: 'y', levels: LEVELS };
const mean = { aggregate: 'mean', field: 'v' };
const isBus = ({ kind }) => kind === 'bus';

export const USES = {
  entities: {
    keys: {
      ...PLACED,
      value: mean,
      where: 'state != "parked"',
      dimensions: ['kind'],
      entities: { id: 'id', time: 't', deleted: 'state == "gone"', keep: ['v', 'kind'] },
    },
    async expectExact(tiletide, name, records) {
      const present = latestOf(records).filter(({ state }) => state === 'moving');
      const rows = referenceRows(present, { levels: LEVELS, aggregate: 'mean' });
      expectSameRows(await exportedRows(tiletide, name), rows);
      expectSameRows(
        await exportedRows(tiletide, name, { where: 'kind == "bus"' }),
        referenceRows(present.filter(isBus), { levels: LEVELS, aggregate: 'mean' }),
      );
      const { features } = await tiletide.entities(name, { limit: 10_000 });
      expect(features.map(({ id, geometry, properties }) => [id, geometry.coordinates, properties])).toEqual(
        present.map(({ id, x, y, v, kind }) => [id, [x, y], { v, kind }]),
      );
      await expect
        .poll(() => tiletide.status(name))
        .toMatchObject({
          entities: present.length,
          deleted: records.filter(({ state }) => state === 'gone').length,
          levels: referenceLevels(rows),
        });
    },
  },
  unique: {
    keys: { ...PLACED, value: { aggregate: 'max', field: 'v' }, unique: { id: 'event', within: '1h' } },
    async expectExact(tiletide, name, records) {
      const distinct = distinctBy(records, 'event');
      expectSameRows(
        await exportedRows(tiletide, name),
        referenceRows(distinct, { levels: LEVELS, aggregate: 'max' }),
      );
      expect(await tiletide.status(name)).toMatchObject({
        accepted: distinct.length,
        duplicates: records.length - distinct.length,
      });
    },
  },
  track: {
    keys: {
      ...PLACED,
      value: { aggregate: 'sum', field: 'v' },
      index: { type: 'track', id: 'id', time: 't', maxGap: '2m', lateness: '1h' },
    },
    async expectExact(tiletide, name, records) {
      const segments = segmentsOf(records, 120_000);
      const rows = LEVELS.flatMap((z) =>
        referenceRows(pointsAlong(segments, z), { levels: [z], aggregate: 'sum' }),
      );
      expectSameRows(await exportedRows(tiletide, name), rows);
      const duplicates = records.length - distinctBy(records, 'event').length;
      expect(await tiletide.status(name)).toMatchObject({ duplicates, late: 0 });
    },
  },
};

// A repeat would not show in a maximum.
USES['unique count'] = {
  keys: { ...PLACED, unique: { id: 'event', within: '1h' } },
  async expectExact(tiletide, name, records) {
    expectSameRows(
      await exportedRows(tiletide, name),
      referenceRows(distinctBy(records, 'event'), { levels: LEVELS }),
    );
  },
};

/** Streams shuffled and repeated records in parts, each to a new worker, and then builds, rebuilds and copies the layer. */
export async function expectUseExact(tiletide, name, use, seed) {
  const { keys, expectExact } = USES[use];
  const records = shuffledWithRepeats(fleet({ vehicles: 150, reports: 12, seed }), seed);
  const layer = { name, ...keys };
  for (let sent = 0; sent < records.length; sent += 900) {
    await tiletide.publish(name, records.slice(sent, sent + 900));
    await tiletide.run([layer], { ...CAUGHT_UP, partitions: 3 });
    await expectExact(tiletide, name, records.slice(0, sent + 900));
  }
  expect(await tiletide.verify(name)).toMatchObject({ ok: true, differences: [] });
  await tiletide.build({ ...layer, name: `${name}-built` }, [fileWith('p.ndjson', ndjson(records))], {
    threads: 2,
  });
  await tiletide.copy(name, `${name}-copy`);
  await tiletide.rebuild(name, { partitions: 2 });
  for (const each of [name, `${name}-built`, `${name}-copy`]) await expectExact(tiletide, each, records);
}

/** Gives the log, a function that appends keyed messages, where null is a tombstone, and one that reads a topic's JSON. */
export async function rawLog(options) {
  const services = await connect({ ...options, logger: silent });
  const { log, store } = services;
  onTestFinished(() => Promise.all([log.close(), store.close()]));
  async function send(topic, partition, ...messages) {
    await log.ensureTopic(pointsTopic(topic));
    await log.append(
      topic,
      partition,
      messages.map(([key, value]) => ({ key, value: value && JSON.stringify(value) })),
    );
  }
  async function readAll(topic) {
    const reader = log.openReader(topic);
    const found = [];
    for (const [partition, { start, end }] of (await log.offsets(topic)).entries())
      for (let from = start; from < end;)
        for (const { records, next } of await reader.read([{ partition, from }], { waitMs: 500 })) {
          for (let index = 0; index < records.length; index++) found.push(JSON.parse(records.record(index)));
          from = next;
        }
    reader.close();
    return found;
  }
  return { services, log, store, send, readAll };
}

export const placesOf = async (tiletide, name, query) =>
  Object.fromEntries(
    (await tiletide.entities(name, query)).features.map(({ id, geometry }) => [id, geometry.coordinates]),
  );
