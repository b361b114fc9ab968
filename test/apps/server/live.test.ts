import { Writable } from 'node:stream';
import { expect, test, vi } from 'vitest';
import { EventStream } from '../../../src/apps/server/event-stream.js';
import { TileCache } from '../../../src/apps/server/tile-cache.js';
import { commandIn } from '../../support/command.js';
import { folderWith, open } from '../../support/helpers.js';
import { jsonOf, LAYER, listen, post, serveLive } from '../../support/http.js';

const EUROPE = { x: 10, y: 50 };
const CHILE = { x: -70, y: -33 };

test('after its event a tile has a new ETag and count, and untouched tiles give 304', async () => {
  const { url, layer, tiles, add } = await serveLive();
  await add([EUROPE, CHILE]);
  await expect.poll(async () => (await jsonOf(layer)).levels[2].tiles).toBe(2);
  const paths = ['2/2/1.json', '2/1/2.json', '2/1/2.png?rescale=1,9', '2/1/2.png'];
  const etags = await Promise.all(
    paths.map(async (path) => (await fetch(`${tiles}/${path}`)).headers.get('etag')),
  );
  const revalidate = (index) =>
    fetch(`${tiles}/${paths[index]}`, { headers: { 'if-none-match': `"other", W/${etags[index]}` } });
  expect((await revalidate(0)).status).toBe(304);

  const client = await listen(`${layer}/events`);
  await post(`${url}/topics/p`, [EUROPE]);
  await expect
    .poll(() => client.named('tile-changed').filter(({ z, max }) => z === 2 && max === 2))
    .toMatchObject([{ layer: 'p', x: 2, y: 1, slice: null }]);
  expect((await (await revalidate(0)).json()).bins).toEqual([[28, 91, 2]]);
  await expect.poll(() => client.named('metadata-changed').at(-1).levels[2].max).toBe(2);
  expect(await Promise.all([1, 2, 3].map(async (index) => (await revalidate(index)).status))).toEqual([
    304, 304, 200,
  ]);
});

test('events are filtered by zoom and bounds, and each of two servers hears them', async () => {
  const data = folderWith();
  const { layer, add } = await serveLive({}, { data });
  const second = await (await open({ data })).serve({ port: 0 });
  const clients = await Promise.all(
    [
      `${layer}/events?zoom=2`,
      `${layer}/events?zoom=1,9&bbox=0,0,180,85`,
      `${second.url}/layers/p/events?bbox=-80,-40,-60,-30`,
    ].map((url) => listen(url)),
  );
  await add([EUROPE, CHILE]);
  await expect
    .poll(() => clients.map((client) => client.named('metadata-changed').at(-1).levels[3].tiles))
    .toEqual([2, 2, 2]);
  await expect
    .poll(() => clients.map((client) => client.tiles()))
    .toEqual([
      ['2/1/2', '2/2/1'],
      ['1/1/0', '3/4/2'],
      ['0/0/0', '1/0/1', '2/1/2', '3/2/4'],
    ]);
});

test('a client that reconnects, even to another server, is told what it missed, or else to reset', async () => {
  const data = folderWith();
  const { layer, add } = await serveLive({}, { data });
  const before = await listen(`${layer}/events?zoom=2`);
  expect(before.events[0]).toMatchObject({ event: 'ping', id: expect.any(String) });
  await add([CHILE]);
  await expect.poll(before.tiles).toEqual(['2/1/2']);
  before.close();
  await add([EUROPE]);

  const events = `${(await (await open({ data })).serve({ port: 0 })).url}/layers/p/events?zoom=2`;
  const after = await listen(events, { 'last-event-id': before.lastId });
  await expect.poll(() => after.lastId).toBeDefined();
  expect([after.tiles(), after.named('reset')]).toEqual([['2/2/1'], []]);
  for (const since of ['nonsense', before.lastId.replace(/\d+$/, '999999')]) {
    const lost = await listen(`${events}&since=${since}`);
    await expect.poll(() => lost.named('reset')).toHaveLength(1);
  }
});

test('a server that cannot hear of a layer says so, and never serves it from its cache', async () => {
  const data = folderWith();
  const { add } = await serveLive({}, { data });
  const { url } = await (await open({ data, namespace: 'elsewhere' })).serve({ port: 0 });
  for (const count of [1, 2]) {
    await add([EUROPE]);
    expect((await jsonOf(`${url}/layers/p/tiles/2/2/1.json`)).bins).toEqual([[28, 91, count]]);
  }
  expect(await jsonOf(`${url}/layers`)).toMatchObject([{ name: 'p', live: false }]);
});

test('run --port serves what it keeps current', async () => {
  const worker = commandIn(folderWith({ 'p.json': JSON.stringify(LAYER) })).start(
    'run',
    'p.json',
    '--port',
    '0',
  );
  await expect.poll(() => worker.output.stderr).toContain('p: reading');
  const [url] = /http\S+/.exec(worker.output.stdout);
  const client = await listen(`${url}/layers/p/events`);
  await post(`${url}/topics/p`, [EUROPE]);
  await expect.poll(client.tiles).toContain('2/2/1');
  expect((await commandIn(folderWith()).run('serve', '--port', new URL(url).port)).stderr).toContain(
    'it is in use; choose another with --port',
  );
  worker.child.kill('SIGTERM');
  expect(await worker.done).toMatchObject({ status: 0 });
});

test('a slow client gets the latest news of each tile, and one reset once that is too much', () => {
  vi.useFakeTimers();
  const written = [];
  let drain;
  const socket = new Writable({
    highWaterMark: 1,
    write: (bytes, _, done) => (written.push(String(bytes)), (drain = done)),
  });
  const outbox = new EventStream(
    socket,
    () => 'id',
    (flush) => setTimeout(flush, 50),
  ).addOutbox();
  const send = (count, news) => {
    for (let index = 1; index <= count; index++)
      outbox.tileChanged({ z: 20, x: 0, y: 0, version: 1, ...news(index) });
    vi.advanceTimersByTime(1000);
  };
  const next = () => (drain(), vi.advanceTimersByTime(1000), written.at(-1));

  send(1, () => ({}));
  for (let round = 0; round < 5; round++) send(1000, (index) => ({ version: 5000 - round * 1000 + index }));
  expect(written).toHaveLength(1);
  expect(next()).toBe('event: tile-changed\ndata: {"z":20,"x":0,"y":0,"version":6000}\nid: id\n\n');
  send(100_000, (index) => ({ x: index }));
  expect(next()).toBe('event: reset\ndata: {}\nid: id\n\n');
  vi.useRealTimers();
});

/** A cache over a store whose reads the test answers. */
function cacheOverSlowStore(bytes) {
  const reads = [];
  const readTiles = () =>
    new Promise((resolve) =>
      reads.push((version) => resolve([{ version, data: Buffer.alloc(1000), summary: Buffer.alloc(0) }])),
    );
  const cache = new TileCache({ readTiles }, bytes);
  return {
    cache,
    reads,
    version: async (tile = 0, least = 0) => (await cache.tile('g', tile, least))[0].version,
  };
}

test('simultaneous requests share one read, which later ones do not repeat', async () => {
  const { reads, version } = cacheOverSlowStore();
  const waiting = [version(), version(), version()];
  reads[0](7);
  expect([...(await Promise.all(waiting)), await version(), reads.length]).toEqual([7, 7, 7, 7, 1]);
});

test('a read that races an event leaves no stale entry, even if it ends last', async () => {
  const { cache, reads, version } = cacheOverSlowStore();
  const early = version();
  cache.invalidate({ generation: 'g', z: 0, x: 0, y: 0, version: 2 });
  const late = version();
  reads[1](2);
  expect(await late).toBe(2);
  reads[0](1);
  expect([await early, await version(), reads.length]).toEqual([1, 2, 2]);
});

test('a client that has heard of a newer version gets it, and the cache keeps to its bytes', async () => {
  const { reads, version } = cacheOverSlowStore(7000);
  const read = (tile, least, stored) => {
    const before = reads.length;
    const found = version(tile, least);
    expect(reads).toHaveLength(before + 1);
    reads[before](stored);
    return found;
  };
  expect([
    await read(0, 0, 1),
    await read(0, 2, 2),
    await read(1, 0, 1),
    await read(2, 0, 1),
    await read(0, 0, 3),
  ]).toEqual([1, 2, 1, 1, 3]);
});
