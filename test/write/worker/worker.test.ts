import { expect, test } from 'vitest';
import { connect } from '../../../src/apps/library/connect.js';
import { UsageError } from '../../../src/apps/library/index.js';
import { tileId } from '../../../src/core/pyramid/tile-id.js';
import { Catalog } from '../../../src/model/catalog/catalog.js';
import { LevelSummaries } from '../../../src/write/metadata/level-summaries.js';
import {
  CAUGHT_UP,
  expectSameRows,
  exportedRows,
  fileWith,
  folderWith,
  open,
  randomPoints,
  recordingLogger,
  runInBackground,
} from '../../support/helpers.js';
import { referenceRows, upTo } from '../../support/reference.js';

const LAYER = { name: 'p', x: 'x', y: 'y', levels: '0-4' };
const reference = (points, options = {}) => referenceRows(points, { levels: upTo(4), ...options });

test("a level's min and max move both ways", async () => {
  const tiletide = await open();
  const mean = { ...LAYER, name: 'mean', source: { topic: 'p' }, value: { aggregate: 'mean', field: 'v' } };
  await Promise.all([tiletide.add(LAYER), tiletide.add(mean)]);
  runInBackground(tiletide, []);
  const level = (name) => async () => (await tiletide.status(name)).levels[4];

  await tiletide.publish('p', [
    { x: 1, y: 1, v: 100 },
    { x: 90, y: 1, v: 0 },
  ]);
  await expect.poll(level('mean')).toMatchObject({ min: 0, max: 100, tiles: 2 });
  await tiletide.publish('p', [
    { x: 1, y: 1, v: 0 },
    { x: 90, y: 1, v: 20 },
  ]);
  await expect.poll(level('mean')).toMatchObject({ min: 10, max: 50, tiles: 2 });
  await expect.poll(level('p')).toMatchObject({ min: 2, max: 2, tiles: 2 });
});

test('level summaries ignore late and repeated news, also of blocks they have forgotten', async () => {
  const data = folderWith();
  const tiletide = await open({ data });
  const { store, log } = await connect({ data });
  const addPoints = async (seed) => {
    await tiletide.publish('p', randomPoints(200, seed));
    await tiletide.run([LAYER], CAUGHT_UP);
  };
  await addPoints(1);
  const { generation } = await new Catalog(store).layer('p');
  const news = () =>
    store.readTiles(
      generation.id,
      upTo(4).flatMap((z) => upTo(4 ** z - 1).map((step) => tileId(z, 0, 0) + step)),
    );
  const old = await news();
  const forgetful = new LevelSummaries(store, generation, 3);
  const fresh = new LevelSummaries(store, generation);
  await forgetful.scan();
  const before = new Map(await forgetful.encoded());

  await addPoints(2);
  for (const tiles of [await news(), old, old]) for (const tile of tiles) await forgetful.update([tile]);
  await fresh.scan();
  expect(await forgetful.encoded()).toEqual(await fresh.encoded());
  expect(await forgetful.encoded()).not.toEqual(before);
  await Promise.all([store.close(), log.close()]);
});

test('a changed definition is refused and points to rebuild, which replays the topic while workers follow', async () => {
  const tiletide = await open();
  const points = randomPoints(600, 4);
  await tiletide.publish('p', points.slice(0, 300));
  await tiletide.run([LAYER], CAUGHT_UP);
  const changed = { ...LAYER, bins: 8, value: { aggregate: 'max', field: 'v' } };
  const refusal = await tiletide.run([changed], CAUGHT_UP).catch((error) => error);
  expect(refusal).toBeInstanceOf(UsageError);
  expect(refusal.message).toMatch(/changed: value, bins.*tiletide rebuild/);
  expect(
    (await tiletide.add({ ...LAYER, levels: [0, 1, 2, 3, 4], description: 'same tiles' })).description,
  ).toBe('same tiles');

  runInBackground(tiletide, ['p']);
  await tiletide.rebuild(changed);
  await tiletide.publish('p', points.slice(300));
  await expect.poll(async () => (await tiletide.status('p')).accepted).toBe(600);
  expectSameRows(await exportedRows(tiletide, 'p'), reference(points, { aggregate: 'max', bins: [8, 8] }));
});

test('the generation before last is deleted, with its partials topic', async () => {
  const data = folderWith();
  const tiletide = await open({ data });
  await tiletide.publish('p', [{ x: 1, y: 1 }]);
  await tiletide.run([LAYER], CAUGHT_UP);
  const first = (await tiletide.status('p')).generation;
  const second = (await tiletide.build(LAYER, [fileWith('p.csv', 'x,y\n1,1')])).generation;
  await expect(tiletide.run([LAYER])).rejects.toThrow('was built from files');
  await tiletide.rebuild('p');

  const { store, log } = await connect({ data });
  expect([(await store.listBlocks(first, 0)).length, (await store.listBlocks(second, 0)).length]).toEqual([
    0, 1,
  ]);
  await expect(log.offsets(`tiletide.partials.${first}`)).rejects.toThrow('does not exist');
  await Promise.all([store.close(), log.close()]);
});

test('one layer that cannot run is reported, and the others catch up', async () => {
  const logger = recordingLogger();
  const tiletide = await open({ logger });
  await tiletide.add({ ...LAYER, name: 'framed', source: { format: 'avro' } });
  await tiletide.add(LAYER);
  await tiletide.publish('p', [{ x: 1, y: 1 }]);
  await expect(tiletide.run([], CAUGHT_UP)).rejects.toThrow(
    'the Avro source of framed needs a schema registry',
  );
  expect(logger.lines).toEqual([expect.stringContaining('framed has stopped')]);
  expect((await tiletide.status('p')).accepted).toBe(1);
});

test('roles in separate workers make one pipeline', async () => {
  const data = folderWith();
  const first = await open({ data });
  const second = await open({ data });
  const points = randomPoints(500, 5);
  await first.publish('p', points);
  runInBackground(first, [LAYER], { roles: ['binner'] });
  await expect.poll(() => second.layers()).toMatchObject([{ accepted: 0, lag: 500 }]);
  await second.run([LAYER], { ...CAUGHT_UP, roles: ['merger', 'metadata'] });
  expectSameRows(await exportedRows(second, 'p'), reference(points));
});

test('a layer is not run in another namespace, nor with bounds to be fitted, nor as CSV without columns', async () => {
  const data = folderWith();
  await (await open({ data })).add(LAYER);
  const tiletide = await open({ data, namespace: 'other' });
  await expect(tiletide.run(['p'], CAUGHT_UP)).rejects.toThrow(
    'use the same --kafka, --data and --namespace',
  );
  await expect(
    tiletide.add({ ...LAYER, name: 'a', projection: { type: 'linear', bounds: 'auto' } }),
  ).rejects.toThrow('only build can fit bounds');
  await expect(tiletide.add({ ...LAYER, name: 'b', source: { format: 'csv' } })).rejects.toThrow(
    'source.columns is missing',
  );
});

test('a build that fails on its input leaves a rebuild in progress alone', async () => {
  const data = folderWith();
  const tiletide = await open({ data });
  await tiletide.add(LAYER);
  await expect(tiletide.rebuild('p', { signal: AbortSignal.abort(new Error('stop')) })).rejects.toThrow(
    'stop',
  );
  const { store } = await connect({ data });
  const { next } = await new Catalog(store).entry('p');
  await store.close();
  await expect(tiletide.build(LAYER, [fileWith('p.csv', 'a,b\n1,1')])).rejects.toThrow('no column is named');
  expect((await tiletide.rebuild('p')).generation).toBe(next);
});
