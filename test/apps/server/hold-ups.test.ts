// No request holds up the others. These tests count work and turns, and `npm run bench -- hold-ups` times them.
import { expect, onTestFinished, test, vi } from 'vitest';
import { Cover } from '../../../src/core/geometry/cover.js';
import { Grid } from '../../../src/core/pyramid/grid.js';
import { Pacer } from '../../../src/support/pacer.js';
import { randomPoints } from '../../support/helpers.js';
import { serveBuilt } from '../../support/http.js';

const circle = (corners) =>
  Array.from({ length: corners + 1 }, (_, step) => {
    const angle = (2 * Math.PI * (step % corners)) / corners;
    return [170 * Math.cos(angle), 80 * Math.sin(angle)];
  });

test('the rows of a large polygon are drawn without a look at each of its edges for each row of tiles', () => {
  let looks = 0;
  const ring = circle(20_000).map(([x, y]) => Object.defineProperty([x, y], 1, { get: () => (looks++, y) }));
  const cover = new Cover(new Grid({ type: 'webmercator' }, 4, 4), 8, { polygons: [[ring]], lines: [] });
  const whole = cover.runsIn(0, 1023);
  looks = 0;
  const byTiles = Array.from({ length: 256 }, (_, y) => [...cover.runsIn(4 * y, 4 * y + 3)]).flat();
  expect(byTiles).toEqual([...whole]);
  expect(looks).toBeLessThan(20 * ring.length);
});

test('a large body is summed up as the library sums it up, and is refused with the same reasons', async () => {
  const { tiletide, url } = await serveBuilt(randomPoints(500, 1));
  const polygon = { type: 'Polygon', coordinates: [circle(20_000)] };
  const post = async (json) =>
    (await fetch(`${url}/layers/p/summary?level=3`, { method: 'POST', body: JSON.stringify(json) })).json();
  expect([{ zone: '0', ...(await post(polygon)) }]).toEqual(await tiletide.summary('p', polygon));
  expect(await post({ ...polygon, type: 'Blob' })).toMatchObject({
    statusCode: 400,
    message: expect.stringContaining('"Blob"'),
  });
});

test.each([
  ['summary', {}, { type: 'MultiPoint', coordinates: circle(20_000) }],
  ['zones', { levels: undefined, zones: { h3: 9 } }],
  ['tiles/0/0/0.png', { levels: undefined, zones: { h3: 9 } }],
  ['tiles/0/0/0.mvt', { levels: undefined, zones: { h3: 9 } }],
])('other requests get turns all through the work for %s', async (route, layer, body) => {
  const { url } = await serveBuilt(randomPoints(3000, 1), layer);
  const spies = [
    vi.spyOn(Pacer.prototype, 'isDue', 'get').mockReturnValue(true),
    vi.spyOn(Pacer.prototype, 'pause'),
  ];
  onTestFinished(() => spies.forEach((spy) => spy.mockRestore()));
  const response = await fetch(
    `${url}/layers/p/${route}`,
    body && { method: 'POST', body: JSON.stringify(body) },
  );
  expect(response.ok).toBe(true);
  expect(spies[1].mock.calls.length).toBeGreaterThan(3);
});
