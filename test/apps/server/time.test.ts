import { expect, test } from 'vitest';
import { HOUR, hours, iso, ndjson, START, TIMED, timedPoints, within } from '../../core/time/records.js';
import { fileWith, open } from '../../support/helpers.js';
import { jsonOf, listen, pictureOf, serveBuilt, serveLive } from '../../support/http.js';
import { referenceLevels, referenceRows } from '../../support/reference.js';

async function serveTimed(points, keys = {}) {
  const tiletide = await open();
  await tiletide.build({ ...TIMED, ...keys }, [fileWith('p.ndjson', ndjson(points))]);
  return `${(await tiletide.serve({ port: 0 })).url}/layers/p`;
}

test('colour scales fit the merged values, on every level', async () => {
  const points = timedPoints(3000, 3);
  const layer = await serveTimed(points, { levels: '0-12' });
  for (const [from, to] of [
    [5, 9],
    [7, 1113],
  ]) {
    const levels = referenceLevels(referenceRows(within(points, from, to), { levels: [0, 4, 8, 12] }));
    for (const [zoom, { max }] of Object.entries(levels))
      expect((await jsonOf(`${layer}/spreads?zoom=${zoom}&time=${hours(from, to)}`)).count.max, zoom).toBe(
        max,
      );
  }
  const picture = async (query) =>
    (await pictureOf(`${layer}/tiles/0/0/0.png?time=${hours(7, 1113)}${query}`)).data;
  const { min, max } = referenceLevels(referenceRows(within(points, 7, 1113), { levels: [0] }))[0];
  expect((await picture('')).equals(await picture(`&rescale=${min},${max}`))).toBe(true);
  expect((await picture('')).equals(await picture(`&rescale=${min},${max / 2}`))).toBe(false);
});

test('the timeline has the aggregate of each step', async () => {
  const points = timedPoints(2000, 4);
  const layer = await serveTimed(points, { levels: '3-4', value: { aggregate: 'max', field: 'v' } });
  const { steps } = await jsonOf(`${layer}/timeline?every=1d&time=${hours(12, 96)}`);
  expect(steps).toEqual(
    [
      [12, 24],
      [24, 48],
      [48, 72],
      [72, 96],
    ].map(([from, to]) => ({
      from: iso(START + from * HOUR).replace('.000', ''),
      to: iso(START + to * HOUR).replace('.000', ''),
      total: Math.max(...within(points, from, to).map(({ v }) => v)),
    })),
  );
  expect((await jsonOf(`${layer}/timeline`)).steps).toHaveLength(150);
  expect((await jsonOf(`${layer}/timeline?every=90m`)).message).toContain('whole slices');
  expect((await jsonOf(`${layer}/timeline?every=1h&time=2000-01-01/..`)).message).toContain(
    'the limit is 10000',
  );
});

test('a late point changes the tiles of its own time alone, and is announced to those who watch it', async () => {
  const { add, layer, tiles } = await serveLive(TIMED);
  await add([0, 30].map((hour) => ({ x: 10, y: 50, t: iso(START + hour * HOUR) })));
  const early = hours(0, 20);
  const late = hours(20, 40);
  const get = (time, etag = '') =>
    fetch(`${tiles}/0/0/0.json?time=${time}`, { headers: { 'if-none-match': etag } });
  const earlyTag = (await get(early)).headers.get('etag');
  const lateTag = (await get(late)).headers.get('etag');
  expect(earlyTag).not.toBe(lateTag);
  const watchers = await Promise.all(
    [early, late].map((time) => listen(`${layer}/events?zoom=0&time=${time}`)),
  );

  await add([{ x: 10, y: 50, t: iso(START + 17.5 * HOUR) }]);
  await expect
    .poll(() => watchers[0].named('tile-changed'))
    .toMatchObject([{ z: 0, slice: '2024-03-01T17:00:00Z/2024-03-01T18:00:00Z' }]);
  expect((await (await get(early, earlyTag)).json()).bins).toEqual([[135, 86, 2]]);
  expect((await get(late, lateTag)).status).toBe(304);
  expect(watchers[1].named('tile-changed')).toEqual([]);
});

test('a trailing window is reset as it moves, with no new point', async () => {
  const { add, layer, tiles } = await serveLive({ time: { slice: '1s' } });
  await add([{ x: 10, y: 50 }]);
  const watcher = await listen(`${layer}/events?time=last:2s`);
  await expect.poll(() => watcher.named('reset').length).toBeGreaterThan(1);
  await expect.poll(async () => (await jsonOf(`${tiles}/0/0/0.json?time=last:2s`)).bins).toEqual([]);
  expect((await jsonOf(`${tiles}/0/0/0.json?time=last:1h`)).bins).toHaveLength(1);
});

test('a layer without time refuses one on every route', async () => {
  const { url } = await serveBuilt([{ x: 0, y: 0 }]);
  for (const route of ['tiles/0/0/0.png', 'tilejson.json', 'events', 'timeline'])
    expect(await jsonOf(`${url}/layers/p/${route}?time=last:1h`)).toMatchObject({
      statusCode: 400,
      message: 'time is given, but p is not sliced by time',
    });
});
