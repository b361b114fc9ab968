import { expect, test } from 'vitest';
import { jsonOf, listen, pictureOf, serveLive } from '../../support/http.js';

test('a point at the edge of a tile changes and announces the derived tile beside it', async () => {
  const { tiletide, url, add } = await serveLive();
  await tiletide.add({ name: 'near', derive: 'focal_sum(p, square(1))' });
  const layer = `${url}/layers/near`;
  const tiles = `${url}/layers/near/tiles`;
  const before = await Promise.all(['1/1/0', '1/1/1'].map((path) => fetch(`${tiles}/${path}.json`)));
  const watcher = await listen(`${layer}/events?zoom=1&bbox=1,1,170,80`);
  await add([{ x: -0.1, y: 50 }]);
  await expect.poll(watcher.tiles).toEqual(['1/1/0']);
  expect(watcher.named('tile-changed')[0]).toMatchObject({
    layer: 'near',
    generation: (await jsonOf(layer)).generation,
  });
  expect((await jsonOf(`${tiles}/1/0/0.json`)).bins).toHaveLength(6);
  const after = await fetch(`${tiles}/1/1/0.json`, {
    headers: { 'if-none-match': before[0].headers.get('etag') },
  });
  expect((await after.json()).bins.map(([column, , value]) => [column, value])).toEqual([
    [0, 1],
    [0, 1],
    [0, 1],
  ]);

  await add([{ x: 179.9, y: -50 }]);
  await expect.poll(async () => (await jsonOf(`${tiles}/1/0/1.json`)).bins).toHaveLength(3);
});

test('a derived layer follows a new generation of its input, and a change anywhere on its level', async () => {
  const { tiletide, url, add } = await serveLive();
  await add([{ x: 10, y: 50 }]);
  await tiletide.add({ name: 'share', derive: 'equalize(p)' });
  const valueNow = async () => (await jsonOf(`${url}/layers/share/tiles/3/4/2.json`)).bins.at(0)?.[2];
  await expect.poll(valueNow).toBe(1);
  const watcher = await listen(`${url}/layers/share/events?zoom=3&bbox=9,49,11,51`);
  await add([
    { x: -100, y: -50 },
    { x: -100, y: -50 },
  ]);
  await expect.poll(valueNow).toBe(0.5);
  await expect.poll(() => watcher.named('reset').length).toBeGreaterThan(0);
  await tiletide.rebuild({ name: 'p', x: 'x', y: 'y', levels: '0-3', where: 'x > 0' });
  await expect.poll(valueNow).toBe(1);
});

test('any count can be smoothed, into round spots on one scale', async () => {
  const { tiles, add } = await serveLive();
  await add([
    { x: 10, y: 50 },
    { x: 10, y: 50 },
  ]);
  const { bins } = await jsonOf(`${tiles}/0/0/0.json?smooth=true`);
  const at = (column, row) => bins.find((bin) => bin[0] === column && bin[1] === row)?.[2];
  expect([at(135, 86), at(139, 86), at(139, 90)]).toEqual([
    2,
    expect.closeTo(2 * Math.exp(-16 / 4.5), 12),
    undefined,
  ]);
  const picture = await pictureOf(`${tiles}/0/0/0.png?smooth=true&colormap=0000ff,ff0000`);
  expect([picture.at(135, 86), picture.at(139, 87)]).toEqual(['ff0000ff', '0000ffff']);
});

test('a level of 4096 by 4096 is worked out on another thread, once for all its tiles', async () => {
  const { tiletide, url, add } = await serveLive({ levels: 4 });
  await add([
    { x: -179, y: 85 },
    { x: 179, y: -85 },
  ]);
  await tiletide.add({ name: 'patches', derive: 'regions(p)' });
  const threads = [];
  const count = (thread) => threads.push(thread);
  process.on('worker', count);
  const tiles = await Promise.all(
    ['0/0', '15/15', '7/7'].map((at) => jsonOf(`${url}/layers/patches/tiles/4/${at}.json`)),
  );
  process.off('worker', count);
  expect(tiles.map(({ bins }) => bins.map(([, , label]) => label))).toEqual([[1], [2], []]);
  expect(threads).toHaveLength(1);
});

test('a surface moves with its readings, and all tiles of one round are of the same', async () => {
  const { tiletide, url, add } = await serveLive({
    levels: 1,
    bins: 16,
    value: { aggregate: 'latest', field: 'v', time: 't' },
  });
  const reading = (step) =>
    [-100, 100].map((x) => ({ x, y: 40, v: step, t: `2024-03-01T00:00:${10 + step}Z` }));
  await add(reading(1));
  await tiletide.add({ name: 's', derive: 'idw(p)' });
  const valueOf = async (x) => (await jsonOf(`${url}/layers/s/tiles/1/${x}/0.json`)).bins.at(0)?.[2];
  await expect.poll(() => valueOf(0)).toBe(1);
  const watcher = await listen(`${url}/layers/s/events?zoom=1`);
  await add(reading(2));
  await expect.poll(() => watcher.named('reset').length).toBeGreaterThan(0);
  await expect.poll(() => Promise.all([valueOf(0), valueOf(1)])).toEqual([2, 2]);
});
