// Commands that die between two writes to the catalog.
import { expect, onTestFinished, test, vi } from 'vitest';
import { connect } from '../../../src/apps/library/connect.js';
import { prune } from '../../../src/commands/admin/manage-layers.js';
import { rebuild } from '../../../src/commands/replay/rebuild.js';
import { Catalog } from '../../../src/model/catalog/catalog.js';
import { loadLayer } from '../../../src/model/layer/layer-file.js';
import { addLayer } from '../../../src/model/state/streams.js';
import { CAUGHT_UP, folderWith, open, silent } from '../../support/helpers.js';

const COUNT = { name: 'p', x: 'x', y: 'y', levels: 0 };
const SUM = { ...COUNT, value: { aggregate: 'sum', field: 'v' } };

class Crash extends Error {}

async function rig() {
  const data = folderWith();
  const services = await connect({ data, logger: silent });
  const { store } = services;
  onTestFinished(() => Promise.all([services.log.close(), store.close()]));
  const tables = new Set();
  /** Services on which `hooks` see each call to the store first. */
  function watched(hooks = {}) {
    const watching =
      (target, name) =>
      async (...args) => {
        await hooks[name]?.(...args);
        if (name === 'createGeneration') tables.add(args[0]);
        if (name === 'dropGeneration') tables.delete(args[0]);
        return target[name](...args);
      };
    const get = (target, name) =>
      typeof target[name] === 'function' ? watching(target, name) : target[name];
    return { ...services, store: new Proxy(store, { get }) };
  }
  return { tiletide: await open({ data }), store, tables, watched };
}

const crash = () => Promise.reject(new Crash());

test.each([
  ['adding it again', async (services) => [(await addLayer(services, await loadLayer(COUNT), {})).id]],
  ['pruning', (services) => prune(services, undefined, { unfinished: true })],
])('the table of a layer that died as it was added is dropped by %s', async (_, clearUp) => {
  const { tables, watched } = await rig();
  await expect(addLayer(watched({ putDocument: crash }), await loadLayer(COUNT), {})).rejects.toThrow(Crash);
  expect(tables.size).toBe(1);
  const kept = await clearUp(watched());
  expect([...tables]).toEqual(kept);
});

test('workers that add one layer at once agree on one generation, and leave no other', async () => {
  const { tables, watched } = await rig();
  const layer = await loadLayer(COUNT);
  const added = await Promise.all([1, 2, 3].map(() => addLayer(watched(), layer, {})));
  expect(added.map(({ id }) => id)).toEqual(Array(3).fill([...tables].join()));
});

test('a rebuild that died after its switch keeps the rollback target when it is run again', async () => {
  const { tiletide, store, watched } = await rig();
  await tiletide.publish('p', [{ x: 1, y: 1, v: 5 }]);
  await tiletide.run([COUNT], CAUGHT_UP);
  const { generation: counted } = await tiletide.status('p');
  async function swapDocument(key, version, text) {
    if (!text.includes('"previous"')) return;
    await store.swapDocument(key, version, text);
    throw new Crash();
  }
  await expect(rebuild(watched({ swapDocument }), await loadLayer(SUM), {})).rejects.toThrow(Crash);
  const { generation: summed } = await tiletide.status('p');
  expect(summed).not.toBe(counted);

  const tomorrow = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 86_400_000);
  const later = await new Catalog(store).unfinished('p').finally(() => tomorrow.mockRestore());
  expect(later).toBeUndefined();
  expect(await tiletide.rebuild(SUM)).toMatchObject({ generation: summed, previous: counted });
  expect(await tiletide.rebuild(SUM)).toMatchObject({ previous: summed });
});
