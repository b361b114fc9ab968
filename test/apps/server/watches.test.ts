import { get } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openStore } from '../../../src/apps/library/connect.js';
import { Watches } from '../../../src/apps/server/watches.js';
import { blockOf, tileId } from '../../../src/core/pyramid/tile-id.js';
import { LEASE_MS, leaseBlocks, watchedBlocks } from '../../../src/model/state/leases.js';
import { folderWith, open, recordingLogger } from '../../support/helpers.js';

async function setUp() {
  const options = { data: folderWith() };
  const store = await openStore(options);
  onTestFinished(() => store.close());
  return { options, store };
}

test('event streams and requests of any server lease their blocks, also through a derived layer', async () => {
  const { options, store } = await setUp();
  const first = await open(options);
  const second = await open(options);
  const { generation } = await first.add({ name: 'p', x: 'x', y: 'y', levels: '0-14' });
  await first.add({ name: 'twice', derive: 'p * 2' });
  const one = await first.serve({ port: 0 });
  const other = await second.serve({ port: 0 });
  const stream = (path) => get(`${one.url}/layers/${path}`).on('error', () => {});
  stream('p/events?zoom=14&bbox=13.40,52.51,13.41,52.52');
  stream('twice/events?zoom=6&bbox=1,1,2,2');
  // A stream of a whole deep level looks at nothing in particular.
  stream('p/events?zoom=12');
  const expected = [tileId(6, 32, 31), tileId(9, 5, 5), tileId(14, 8802, 5373)].map(blockOf);
  await expect
    .poll(async () => {
      await (await fetch(`${other.url}/layers/p/tiles/9/5/5.json`)).arrayBuffer();
      return (await watchedBlocks(store, generation)).sort((a, b) => a - b);
    })
    .toEqual(expected);
});

test('a lease ends unless it is renewed', async () => {
  const { store } = await setUp();
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  await leaseBlocks(store, 'g', [1, 2]);
  vi.advanceTimersByTime(LEASE_MS - 1);
  await leaseBlocks(store, 'g', [2]);
  expect(await watchedBlocks(store, 'g')).toEqual([2, 1]);
  vi.advanceTimersByTime(2);
  expect(await watchedBlocks(store, 'g')).toEqual([2]);
});

test('a server that may not write says so once', async () => {
  const logger = recordingLogger();
  const swapDocument = vi.fn(() => Promise.reject(new Error('no MODIFY permission')));
  const watches = new Watches({ store: { readDocument: async () => undefined, swapDocument }, logger });
  onTestFinished(() => watches.close());
  for (const generation of ['a', 'b']) watches.watch(generation, 1);
  await expect.poll(() => swapDocument.mock.calls).toHaveLength(2);
  expect(logger.lines).toEqual([expect.stringMatching(/which tiles are watched.*no MODIFY permission/)]);
});
