import { expect, onTestFinished, test, vi } from 'vitest';
import { IdMemory } from '../../../src/model/ids/id-memory.js';
import { snapshotOf, Snapshots } from '../../../src/model/ids/snapshots.js';
import { loadLayer } from '../../../src/model/layer/layer-file.js';
import { addLayer } from '../../../src/model/state/streams.js';
import { ownTopic } from '../../../src/model/topics/topics.js';
import { Binner } from '../../../src/write/binner/binner.js';
import { MergeMemory } from '../../../src/write/merger/merge-memory.js';
import { Merger } from '../../../src/write/merger/merger.js';
import { SnapshotSchedule } from '../../../src/write/tracker/snapshot-schedule.js';
import { Tracker } from '../../../src/write/tracker/tracker.js';
import { prepareToRun } from '../../../src/write/worker/generation-runner.js';
import { box, fileOf, valuesOf } from '../../core/zones/zones.js';
import { CAUGHT_UP, folderWith, open, seededRandom, silent } from '../../support/helpers.js';
import { crashesOf, NEVER, NO_GROUP, ONE_TURN } from '../worker/crashes.js';
import { placesOf, rawLog, USES } from './cases.js';
import { fleet, latestOf, shuffledWithRepeats } from './reference.js';

async function rig(keys, isSnapshotDue) {
  const data = folderWith();
  const { services, ...log } = await rawLog({ data });
  const generation = await addLayer(services, await loadLayer({ name: 'p', ...keys }), { partitions: 2 });
  await prepareToRun(services, generation, NEVER);
  const schedule = vi.spyOn(SnapshotSchedule.prototype, 'isDue', 'get').mockImplementation(isSnapshotDue);
  onTestFinished(() => schedule.mockRestore());
  const options = { windowMs: 1, memory: new MergeMemory(), idMemory: new IdMemory(silent) };
  const [bin, track, merge] = [Binner, Tracker, Merger].map(
    (Role) =>
      (using = services) =>
        new Role(using, generation, NO_GROUP, ONE_TURN, options).run(Role === Binner ? [0, 1, 2, 3] : [0, 1]),
  );
  const publish = (partition, records) =>
    log.send('p', partition, ...records.map((record) => [undefined, record]));
  return { ...log, services, generation, tiletide: await open({ data }), publish, bin, track, merge };
}

/** Also verifies the layer on the way, while its tiles are at different windows. */
async function streamWithCrashes(keys, seed, step) {
  const random = seededRandom(seed);
  const job = await rig(keys, () => random() < 0.4);
  const { services, generation, tiletide, publish, bin, track, merge } = job;
  const records = shuffledWithRepeats(fleet({ vehicles: 60, reports: 14, seed, step }), seed);
  const { crashing, late, crashes } = crashesOf(services, random);
  let verified = 0;
  for (let first = 0; first < records.length; first += 30) {
    await publish(Math.floor(random() * 4), records.slice(first, first + 30));
    await crashing(bin, 14);
    await crashing(track, 22);
    await crashing(merge, 50);
    if (late.length > 0 && random() < 0.5) await late.splice(Math.floor(random() * late.length), 1)[0]();
    if (random() < 0.75) continue;
    const result = await tiletide.verify('p').catch(({ message }) => message);
    if (typeof result === 'string') expect(result).toContain('its tiles are behind its ids');
    else expect([result.ok, result.differences, ++verified]).toEqual([true, [], verified]);
  }
  for (const role of [bin, track, merge]) await role();
  for (const write of late) await write();
  await tiletide.run(['p'], CAUGHT_UP);
  const offsets = await services.log.offsets(ownTopic(generation, 'by-id').name);
  expect([crashes() > 20, verified > 0, offsets.some(({ start }) => start > 0)]).toEqual([true, true, true]);
  return { ...job, records };
}

test.each(['entities', 'unique count', 'track'].flatMap((use) => [1, 2].map((seed) => [use, seed])))(
  '%s is exact through crashes before and after any write, and writes that land late (seed %i)',
  async (use, seed) => {
    const { tiletide, records } = await streamWithCrashes(USES[use].keys, seed);
    await USES[use].expectExact(tiletide, 'p', records);
  },
);

test('through crashes, the crossings without their repeats add up to the occupancy', async () => {
  const file = fileOf({ west: [[box(-90, -20, 5, 20)]], east: [[box(-5, -20, 90, 20)]] });
  const keys = { x: 'x', y: 'y', zones: { file, id: 'name' }, entities: { id: 'id', time: 't' } };
  const { tiletide, records, readAll } = await streamWithCrashes(keys, 3, 30);
  const crossings = await readAll('tiletide.zone-crossings');
  const seen = new Map();
  const inside = new Set();
  for (const crossing of crossings) {
    const { id, zone, event, sequence } = crossing;
    const own = seen.get(id) ?? [];
    if (sequence <= own.at(-1)?.sequence) {
      expect(own).toContainEqual(crossing);
      continue;
    }
    seen.set(id, [...own, crossing]);
    expect(inside.delete(`${id} ${zone}`)).toBe(event === 'leave');
    if (event === 'enter') inside.add(`${id} ${zone}`);
  }
  expect([...seen.values()].flat().length).toBeLessThan(crossings.length);
  const within = (west, east) =>
    latestOf(records).filter(({ x, y }) => x > west && x < east && Math.abs(y) < 20);
  const expected = { west: within(-90, 5), east: within(-5, 90) };
  expect([...inside].sort()).toEqual(
    Object.entries(expected)
      .flatMap(([zone, some]) => some.map(({ id }) => `${id} ${zone}`))
      .sort(),
  );
  expect(await valuesOf(tiletide, 'p')).toEqual({ west: expected.west.length, east: expected.east.length });
});

test('verify names an entity whose stored place is not that of the topic', async () => {
  const { services, generation, tiletide, publish, bin, track, merge } = await rig(
    { x: 'x', y: 'y', levels: 0, entities: { id: 'id' } },
    () => true,
  );
  await publish(
    0,
    [...'abcd'].map((id) => ({ id, x: 1.5, y: 2 })),
  );
  for (const role of [bin, track, merge]) await role();
  const snapshots = new Snapshots(services.store, generation, 0);
  const state = await snapshots.load();
  state.table.numbers[state.table.numbers.indexOf(1.5)] = 1.75;
  await snapshots.publish(snapshotOf(state));
  expect(await tiletide.verify('p')).toMatchObject({
    ok: false,
    entityDifferences: [
      { id: state.table.idOf(0), difference: 'the layer has (1.75, 2), and the topic gives (1.5, 2)' },
    ],
  });
});

test('a reader that has fallen behind the trimmed by-id topic starts again from the snapshots', async () => {
  const { tiletide, publish, bin, track } = await rig(
    { x: 'x', y: 'y', levels: 0, entities: { id: 'id' } },
    () => true,
  );
  for (let x = 0; x < 6; x++) {
    await publish(
      0,
      [...'abcd'].map((id) => ({ id, x, y: 2 })),
    );
    for (const role of [bin, track]) await role();
    if (x % 5 === 0) expect(Object.values(await placesOf(tiletide, 'p'))).toEqual(Array(4).fill([x, 2]));
  }
});

test('a layer whose by-id topic is deleted stops, and says that it needs a rebuild', async () => {
  const { log, generation, tiletide, publish } = await rig(USES.unique.keys, () => false);
  await publish(0, fleet({ vehicles: 2, reports: 2, seed: 1 }));
  await tiletide.run(['p'], CAUGHT_UP);
  const { name } = ownTopic(generation, 'by-id');
  await log.deleteTopic(name);
  await expect(tiletide.run(['p'], CAUGHT_UP)).rejects.toThrow(`the topic ${name} does not exist`);
  expect(await tiletide.status('p')).toMatchObject({ state: 'stopped', needsRebuild: true });
});
