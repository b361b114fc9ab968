import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { box, fileOf } from '../../core/zones/zones.js';
import { HOUR, hours, ndjson, START } from '../../core/time/records.js';
import {
  CAUGHT_UP,
  expectSameRows,
  exportedRows,
  fileWith,
  folderWith,
  open,
  recordingLogger,
  runInBackground,
  textOf,
} from '../../support/helpers.js';
import { jsonOf, listen, serveLive } from '../../support/http.js';
import { referenceRows } from '../../support/reference.js';
import { expectUseExact, placesOf, rawLog, USES } from './cases.js';
import { fleet, pointsAlong, segmentsOf, shuffledWithRepeats, T0 } from './reference.js';

const LAYER = { name: 'p', x: 'x', y: 'y', levels: [0, 4] };
const FEW = { ...CAUGHT_UP, partitions: 2 };

async function openWithLog(options = {}) {
  const data = folderWith();
  return { tiletide: await open({ data, ...options }), ...(await rawLog({ data })) };
}

test.each(Object.keys(USES))('%s equals the reference on shuffled and repeated input', async (use) => {
  await expectUseExact(await open(), 'p', use, 1);
});

describe('entities', () => {
  test('leave by a tombstone, and an older report or a repeat does not bring them back', async () => {
    const { tiletide, send } = await openWithLog();
    const layer = { ...LAYER, entities: { id: '$key', time: 't' } };
    const at = (x, t) => ({ x, y: 1, t: T0 + t });
    await send('p', 0, ['a', at(1, 10)], ['b', at(2, 10)], ['c', at(3, 10)], ['a', null], ['b', null]);
    await tiletide.run([layer], FEW);
    await send(
      'p',
      0,
      ['a', at(4, 5)],
      ['a', at(1, 10)],
      ['b', at(5, 11)],
      [undefined, at(6, 1)],
      ['never', null],
    );
    await tiletide.run([layer], FEW);
    expect(await placesOf(tiletide, 'p')).toEqual({ b: [5, 1], c: [3, 1] });
    expect(await tiletide.status('p')).toMatchObject({
      entities: 2,
      deleted: 3,
      rejectedByReason: { 'missing-field': 1 },
    });
    expect(await tiletide.verify('p')).toMatchObject({ ok: true, entityDifferences: [] });
  });

  test('count a tombstone that cannot name them, and warn of it', async () => {
    const logger = recordingLogger();
    const { tiletide, send } = await openWithLog({ logger });
    await send('p', 0, ['a', { id: 'a', x: 1, y: 1 }], ['a', null]);
    await tiletide.run([{ ...LAYER, entities: { id: 'id' } }], FEW);
    expect(await tiletide.status('p')).toMatchObject({ entities: 1, ignoredTombstones: 1 });
    expect(logger.lines).toEqual([expect.stringContaining('they delete only where it is $key')]);
  });

  test('expire though no record comes; their tiles are announced, and the extremes fall', async () => {
    const { tiletide, layer, tiles } = await serveLive({ entities: { id: 'id', time: 't', expire: '1h' } });
    const soon = Date.now() - HOUR + 6000;
    const early = ['a', 'b'].map((id) => ({ id, x: -100, y: 40, t: soon }));
    await tiletide.publish('p', [
      ...early,
      { id: 'c', x: 100, y: -40, t: Date.now() },
      { id: 'd', x: 0, y: 0, t: soon - 60_000 },
    ]);
    await expect.poll(async () => (await jsonOf(layer)).levels[1]).toMatchObject({ max: 2, tiles: 2 });
    const events = await listen(`${layer}/events`);
    await expect
      .poll(async () => (await jsonOf(layer)).levels[1])
      .toMatchObject({ max: 1, tiles: 1, bins: 1 });
    await expect.poll(events.tiles).toContain('1/0/0');
    expect((await jsonOf(`${tiles}/1/0/0.json`)).bins).toEqual([]);
    await expect
      .poll(() => tiletide.status('p'))
      .toMatchObject({ entities: 1, ids: { count: 1 }, rejectedByReason: { 'too-old': 1 } });
    expect(await tiletide.verify('p')).toMatchObject({ ok: true, differences: [] });
  });

  test('that have expired are gone when a run or a rebuild has caught up', async () => {
    const tiletide = await open();
    await tiletide.publish('p', [{ id: 'a', x: 1, y: 1 }]);
    await sleep(2100);
    await tiletide.run([{ name: 'p', x: 'x', y: 'y', levels: 0, entities: { id: 'id', expire: '1s' } }], FEW);
    expect(await placesOf(tiletide, 'p')).toEqual({});
    await tiletide.rebuild('p');
    expect(await placesOf(tiletide, 'p')).toEqual({});
  });

  test('stay when a record without a time fails the filter', async () => {
    const tiletide = await open();
    await tiletide.publish('p', [{ id: 'a', x: 1, y: 1, t: T0, on: true }, { id: 'a' }]);
    const layer = { name: 'p', x: 'x', y: 'y', levels: 0, where: 'on', entities: { id: 'id', time: 't' } };
    await tiletide.run([layer], FEW);
    expect(await placesOf(tiletide, 'p')).toEqual({ a: [1, 1] });
  });

  test('leave an empty bin behind, whatever rounding has left in its sum', async () => {
    const tiletide = await open();
    const layer = { ...LAYER, value: { aggregate: 'sum', field: 'v' }, entities: { id: 'id' } };
    for (const x of [1, 100]) {
      for (const v of [0.1, 0.2, 0.7]) {
        await tiletide.publish('p', [{ id: v, x, y: 1, v }]);
        await tiletide.run([layer], FEW);
      }
    }
    const moved = [0.1, 0.2, 0.7].map((v) => ({ x: 100, y: 1, v }));
    expectSameRows(
      await exportedRows(tiletide, 'p'),
      referenceRows(moved, { ...LAYER, aggregate: 'sum' }),
      1e-12,
    );
  });

  test('are found by box, filter, prefix and id, with their kept fields', async () => {
    const keep = ['kind', 'seen', 'big', 'tags', 'absent'];
    const keys = { dimensions: ['kind'], fields: { seen: 'date' }, entities: { id: 'id', keep } };
    const { tiletide, layer, add } = await serveLive(keys);
    const ids = ['bus/2', 'bus/10', 'Bus/3', 'tram é?'];
    await add(
      ids.map((id, at) => ({
        id,
        x: [179, -179, 0, 5][at],
        y: at,
        kind: id.slice(0, 3),
        seen: T0,
        tags: ['<b>'],
      })),
    );
    const idsOf = async (query) => {
      const { features, more } = await jsonOf(`${layer}/entities?${query}`);
      return [features.map(({ id }) => id), more];
    };
    expect(await idsOf('')).toEqual([['Bus/3', 'bus/10', 'bus/2', 'tram é?'], false]);
    expect(await idsOf('prefix=bus/&limit=1')).toEqual([['bus/10'], true]);
    expect(await idsOf('bbox=170,-1,-170,9')).toEqual([['bus/10', 'bus/2'], false]);
    expect(await idsOf(`bbox=-1,-1,180,9&where=${encodeURIComponent('kind != "Bus"')}`)).toEqual([
      ['bus/2', 'tram é?'],
      false,
    ]);
    expect(await jsonOf(`${layer}/entities/${encodeURIComponent('tram é?')}`)).toEqual({
      type: 'Feature',
      id: 'tram é?',
      time: expect.stringMatching(/Z$/),
      geometry: { type: 'Point', coordinates: [5, 3] },
      properties: { kind: 'tra', seen: '2026-03-01T12:00:00Z', big: null, tags: ['<b>'], absent: null },
    });
    await fetch(`${layer.replace('layers', 'topics')}`, {
      method: 'POST',
      body: '{"id":"bus/2","x":7,"y":7,"big":9007199254740993}',
    });
    await expect
      .poll(async () => (await tiletide.entity('p', 'bus/2')).properties.big)
      .toBe('9007199254740993');
    for (const [route, status, message] of [
      ['entities/nobody', 404, 'p has no entity "nobody" at present'],
      ['entities?limit=0', 400, 'expected a whole number from 1 to 10,000'],
      ['entities?where=speed>1', 400, 'which is no dimension'],
    ])
      expect(await jsonOf(`${layer}/${route}`)).toMatchObject({
        statusCode: status,
        message: expect.stringContaining(message),
      });
  });

  test('keep values as they are, however those are spelt', async () => {
    const tiletide = await open();
    const entities = { id: 'id', keep: ['a', 'b', 'c'] };
    const files = [
      fileWith('p.ndjson', '{"id":1,"x":1,"y":1,"a":-1.50e1,"b":"\\u00e9\\"","c":12345678901234567890}\n'),
      fileWith('p.csv', 'id,x,y,a,b,c\n2,1,1,é\\,"two\nlines",007\n'),
    ];
    await tiletide.build({ name: 'p', x: 'x', y: 'y', levels: 0, entities }, files);
    expect((await tiletide.entities('p')).features.map(({ properties }) => properties)).toEqual([
      { a: -15, b: 'é"', c: '12345678901234567890' },
      { a: 'é\\', b: 'two\nlines', c: '007' },
    ]);
  });

  test('occupy zones, and their crossings are published, in order and marked when replayed', async () => {
    const { tiletide, send, readAll } = await openWithLog();
    const zones = {
      id: 'name',
      file: fileOf({ west: [[box(-20, -10, 5, 10)]], east: [[box(0, -10, 20, 10)]] }),
    };
    const layer = { name: 'p', x: 'x', y: 'y', zones, entities: { id: '$key', time: 't' } };
    const path = [-10, -9, 2, 10, 50, 10].map((x, at) => ['a', { x, y: 0, t: T0 + 1000 * at }]);
    await send('p', 1, ...path, ['b', { x: 3, y: 0, t: T0 }], ['a', null]);
    await tiletide.run([layer], FEW);
    expect((await textOf(tiletide.exportCsv('p'))).trim().split('\n').slice(1).sort()).toEqual([
      'east,1',
      'west,1',
    ]);
    const { generation } = await tiletide.rebuild('p', { partitions: 1 });
    await send('p', 1, ['a', { x: -10, y: 0, t: T0 + 9000 }]);
    await tiletide.run(['p'], FEW);
    const ofA = (await readAll('tiletide.zone-crossings')).filter(({ id }) => id === 'a');
    const story = ['enter west', 'enter east', 'leave west', 'leave east', 'enter east', 'leave east'];
    expect(ofA.map(({ event, zone, replayed }) => `${event} ${zone}${replayed ? ' again' : ''}`)).toEqual([
      ...story,
      ...story.map((line) => `${line} again`),
      'enter west',
    ]);
    expect(ofA.at(-1)).toEqual({
      ...{ layer: 'p', generation, id: 'a', zone: 'west', event: 'enter' },
      ...{ time: '2026-03-01T12:00:09Z', sequence: 9, replayed: false },
    });
    expect(await tiletide.verify('p')).toMatchObject({ ok: true });
  });

  test('in a build expire by the newest time of the files', async () => {
    const tiletide = await open();
    const records = [0, 100, 400].map((seconds) => ({ id: seconds, x: 1, y: 1, t: T0 + 1000 * seconds }));
    await tiletide.build({ ...LAYER, entities: { id: 'id', time: 't', expire: '6m' } }, [
      fileWith('p.ndjson', ndjson(records)),
    ]);
    expect(Object.keys(await placesOf(tiletide, 'p'))).toEqual(['100', '400']);
  });
});

test('unique works with time, dimensions, sketches and the items of lists', async () => {
  const tiletide = await open();
  const records = fleet({ vehicles: 40, reports: 10, seed: 2, start: START });
  const keys = { ...LAYER, source: { topic: 'p', each: 'all' }, time: { field: 't', slice: '1h' } };
  const variants = [{ dimensions: ['kind'] }, { value: { aggregate: 'top', field: 'kind' } }];
  await tiletide.publish('p', [{ all: shuffledWithRepeats(records, 2) }, { all: records }]);
  await tiletide.publish('once', [{ all: records }]);
  for (const [index, variant] of variants.entries()) {
    const once = { ...keys, ...variant, name: `once${index}`, source: { topic: 'once', each: 'all' } };
    await tiletide.run(
      [{ ...keys, ...variant, name: `p${index}`, unique: { id: 'event', within: '1m' } }, once],
      FEW,
    );
    const options = { time: hours(0, 1), groupBy: variant.dimensions?.[0] };
    const linesOf = async (name) => (await textOf(tiletide.exportCsv(name, options))).split('\n').sort();
    expect(await linesOf(`p${index}`)).toEqual(await linesOf(once.name));
    expect((await linesOf(once.name)).length).toBeGreaterThan(40);
  }
});

test('a segment of a track is in the slice of its end', async () => {
  const tiletide = await open();
  const records = fleet({ vehicles: 20, reports: 12, seed: 3, start: START + HOUR - 200_000 });
  await tiletide.publish('p', shuffledWithRepeats(records, 3));
  const layer = {
    ...LAYER,
    levels: 4,
    time: { field: 't', slice: '1h' },
    index: { type: 'track', id: 'id' },
  };
  await tiletide.run([layer], FEW);
  const later = segmentsOf(records, 600_000).filter(({ t }) => t >= START + HOUR);
  expectSameRows(
    await exportedRows(tiletide, 'p', { time: hours(1, 2) }),
    referenceRows(pointsAlong(later, 4), { levels: [4] }),
  );
});

test('a layer warns as its ids fill the memory, stops when they have, and goes on with more', async () => {
  const logger = recordingLogger();
  const tiletide = await open({ logger });
  const records = (from, count) => Array.from({ length: count }, (_, at) => ({ id: from + at, x: 1, y: 1 }));
  const layer = { ...LAYER, entities: { id: 'id' } };
  await tiletide.publish('p', records(0, 8000));
  const { done } = runInBackground(tiletide, [layer], { idMemoryBytes: 2 ** 20 });
  await expect
    .poll(() => logger.lines)
    .toEqual([expect.stringMatching(/nearly full: .* ids of p take [\d.]+ [KM]iB of 1 MiB/)]);
  await tiletide.publish('p', records(8000, 4000));
  await expect(done).rejects.toThrow(/the memory for ids is full.*raise --id-memory/);
  expect(await tiletide.status('p')).toMatchObject({ state: 'stopped', needsRebuild: false });
  await tiletide.run(['p'], CAUGHT_UP);
  expect((await tiletide.status('p')).levels[0].max).toBe(12_000);
});

test.each([
  [{ entities: { id: 'id' }, value: { aggregate: 'max', field: 'v' } }, 'max cannot take a value back'],
  [
    { index: { type: 'track', id: 'id' }, value: { aggregate: 'distinct', field: 'v' } },
    'a late report splits a segment',
  ],
  [{ entities: { id: 'id' }, time: { slice: '1h' } }, 'entities show the present alone'],
  [{ entities: { id: 'id' }, unique: { id: 'id', within: '1m' } }, 'already passes over a repeated report'],
  [{ entities: { id: 'id' }, index: { type: 'track', id: 'id' } }, 'an entity is at one place'],
  [{ entities: { id: 'id', deleted: 'op ==' } }, 'entities.deleted is "op =="; expected a condition'],
  [{ entities: { expire: '5m' } }, 'entities.id is missing'],
  [{ unique: { id: 'id' } }, 'unique.within is missing'],
])('%j is refused', async (keys, reason) => {
  await expect((await open()).add({ ...LAYER, ...keys })).rejects.toThrow(reason);
});
